package bands

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	leastDaySlots = 12
	mostDaySlots  = 48
	mostHourSlots = 60
)

// profile is an average by the phase of a period of local time.
type profile struct {
	period        int // in seconds
	means, counts []float32
	memory        float64 // of a slot
	overall, seen float64
}

func newProfile(period, slots int, memory float64) profile {
	return profile{period: period, means: make([]float32, slots), counts: make([]float32, slots), memory: memory}
}

func newDayProfile(cal *calendar.Calendar, samplesPerDay float64) profile {
	slots := int(numeric.Clamp(samplesPerDay/2, leastDaySlots, mostDaySlots))
	if cal.Step() >= calendar.Hour {
		slots = cal.Steps(calendar.Day)
	}
	return newProfile(calendar.Day, slots, profileDays*samplesPerDay/float64(slots))
}

func newHourProfile(cal *calendar.Calendar) profile {
	return newProfile(calendar.Hour, min(cal.Steps(calendar.Hour), mostHourSlots), profileHours)
}

func (p *profile) slot(second int) uint32 {
	return uint32(second) * uint32(len(p.means)) / uint32(p.period) % uint32(len(p.means))
}

func (p *profile) add(second int, v float64) {
	slot := p.slot(second)
	p.counts[slot] = float32(numeric.Clamp(float64(p.counts[slot])+1, 1, numeric.Larger(p.memory, 1)))
	p.means[slot] += (float32(v) - p.means[slot]) / p.counts[slot]
	p.seen++
	p.overall += numeric.Rate(p.seen, p.memory*float64(len(p.means))) * (v - p.overall)
}

// ratio compares a phase with the whole period, the more boldly the more it has seen of it.
func (p *profile) ratio(second int) float32 {
	slot := p.slot(second)
	count := float64(p.counts[slot])
	return rootRatio(p.overall+(float64(p.means[slot])-p.overall)*count/(count+profilePrior), p.overall)
}

func (p *profile) state(c *codec.Codec) {
	c.Floats32(p.means, p.counts)
	c.Float(&p.overall, &p.seen)
}
