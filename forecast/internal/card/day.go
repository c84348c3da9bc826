package card

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const mostScoredSlots, mostDaySlots = 300, 1440

// lastDay holds the latest value at some times of day: at those that are scored,
// and at all while yesterday is worth serving.
type lastDay struct {
	perDay, every int64 // in steps
	scored, all   []float32
}

func newLastDay(perDay int) lastDay {
	every := numeric.OffClock((perDay + mostScoredSlots - 1) / mostScoredSlots)
	return lastDay{perDay: int64(perDay), every: int64(every), scored: numeric.Unknowns[float32]((perDay + every - 1) / every)}
}

// slotNumber numbers the steps that can be scored. It is -1 for the others.
func (d *lastDay) slotNumber(index int64) int64 {
	if phase := uint32(index % d.perDay); phase%uint32(d.every) == 0 {
		return index/d.perDay*int64(len(d.scored)) + int64(phase)/d.every
	}
	return -1
}

func (d *lastDay) stepsToNextSlot(index int64) int64 {
	phase := index % d.perDay
	return min(d.every-phase%d.every, d.perDay-phase)
}

// keepAll says whether to keep every time of day.
func (d *lastDay) keepAll(keep bool) {
	if !keep {
		d.all = nil
	} else if d.all == nil && d.every > 1 {
		d.all = numeric.Unknowns[float32](int(min(d.perDay, mostDaySlots)))
	}
}

func (d *lastDay) at(index int64) float64 {
	switch phase := index % d.perDay; {
	case phase%d.every == 0:
		return float64(d.scored[phase/d.every])
	case d.all != nil:
		return float64(d.all[phase*int64(len(d.all))/d.perDay])
	}
	return math.NaN()
}

func (d *lastDay) set(index int64, value float64) {
	phase := index % d.perDay
	if phase%d.every == 0 {
		d.scored[phase/d.every] = float32(value)
	}
	if d.all != nil {
		d.all[phase*int64(len(d.all))/d.perDay] = float32(value)
	}
}

func (d *lastDay) state(c *codec.Codec) {
	all := d.all != nil
	c.Bool(&all)
	d.keepAll(all)
	c.Floats32(d.scored, d.all)
}
