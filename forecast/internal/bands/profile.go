package bands

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

const mostProfileSlots = 48

// dayProfile is an average by local time of day.
type dayProfile struct {
	means, counts []float32
	memory        float64
	overall, seen float64
}

func newDayProfile(cal *calendar.Calendar, samplesPerDay float64) dayProfile {
	slots := int(numeric.Clamp(samplesPerDay/2, 12, mostProfileSlots))
	if cal.Step() >= calendar.Hour {
		slots = cal.Steps(calendar.Day)
	}
	return dayProfile{means: make([]float32, slots), counts: make([]float32, slots), memory: profileDays * samplesPerDay / float64(slots)}
}

func (p *dayProfile) add(second int, v float64) {
	slot := second * len(p.means) / calendar.Day
	p.counts[slot] = float32(numeric.Clamp(float64(p.counts[slot])+1, 1, numeric.Larger(p.memory, 1)))
	p.means[slot] += (float32(v) - p.means[slot]) / p.counts[slot]
	p.seen++
	p.overall += numeric.Rate(p.seen, p.memory*float64(len(p.means))) * (v - p.overall)
}

// sign compares a time of day with the whole day, the more boldly the more it has seen of it.
func (p *dayProfile) sign(second int) float64 {
	slot := second * len(p.means) / calendar.Day
	count := float64(p.counts[slot])
	return rootOctaves(p.overall+(float64(p.means[slot])-p.overall)*count/(count+profilePrior), p.overall)
}

func (p *dayProfile) state(c *codec.Codec) {
	c.Floats32(p.means, p.counts)
	c.Float(&p.overall, &p.seen)
}
