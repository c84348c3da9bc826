package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// spareEvents on top of none are never abnormal.
const spareEvents = 3

// stats are what the values say of the kind of series.
type stats struct {
	negative, fractions bool    // a value has been below zero, or no whole number
	lowest, highest     float64 // of the ordinary values
	smallest            float64 // of those above zero
	resolution          float64 // their smallest move, which in a count or a rate is one event
	size, noise         float64 // their mean size, and their mean change apart from what was expected
}

// see takes any value that is not suspect.
func (t *stats) see(x float64) {
	t.negative, t.fractions = t.negative || x < 0, t.fractions || x != math.Trunc(x)
}

// learn takes only ordinary values.
func (t *stats) learn(s *sample, rate float64) {
	if s.move > 0 && (t.resolution == 0 || s.move < t.resolution) {
		t.resolution = s.move
	}
	if s.value > 0 && (t.smallest == 0 || s.value < t.smallest) {
		t.smallest = s.value
	}
	t.lowest, t.highest = min(t.lowest, s.value), numeric.Larger(t.highest, s.value)
	t.size += rate * (math.Abs(s.value) - t.size)
	t.noise += rate * (s.change - t.noise)
}

// ceiling is 1 or 100 for a series that stays just under it, as an availability does, and else +Inf.
func (t *stats) ceiling(level float64) float64 {
	for _, whole := range [...]float64{1, 100} {
		if t.highest <= whole && level > 0.95*whole {
			return whole
		}
	}
	return math.Inf(1)
}

// event is the size of one event in a series that is sometimes none, and else 0.
func (t *stats) event() float64 {
	switch {
	case t.lowest != 0:
		return 0
	case t.fractions:
		return t.resolution
	}
	return 1
}

// byOnes reports whether the series is whole numbers that move by one, as replicas do.
func (t *stats) byOnes() bool { return !t.fractions && t.resolution == 1 }

// countRoom is how far a count may stray at one step without being news.
func (t *stats) countRoom(side int) float64 {
	switch {
	case t.lowest == 0 && side == above:
		return (spareEvents + 0.5) * t.event()
	case t.byOnes():
		return 1.5
	}
	return 0
}
