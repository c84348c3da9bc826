package compose

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/storage/codec"
)

// mixedShapes are the averages of earlier days that a season is made of.
var mixedShapes = [...]int{seasonal.Smooth, seasonal.Sharp, seasonal.Kind, seasonal.Analog, seasonal.Week, seasonal.WeekSharp}

// Memories, in seconds and at least in steps.
const (
	offsetSeconds, leastOffsetMemory = 6 * calendar.Hour, 4
	seasonSeconds, leastSeasonMemory = calendar.Week, 50
)

// season takes the daily and weekly pattern out of a series, and puts it back into
// forecasts. It works on square roots, where a pattern that grows with the level is steadier.
type season struct {
	calendar *calendar.Calendar
	days     *seasonal.Days

	count float64
	// How far the series has lately been above each shape, and the shape's mean error apart from that.
	offsets, errors [len(mixedShapes)]float64
	weights         [len(mixedShapes)]float64
	low, high       float64 // the extremes of the remainder, which fade

	offsetMemory, memory float64
}

func newSeason(cal *calendar.Calendar) season {
	s := season{
		calendar: cal, days: seasonal.NewDays(cal),
		offsetMemory: float64(max(cal.Steps(offsetSeconds), leastOffsetMemory)),
		memory:       float64(max(cal.Steps(seasonSeconds), leastSeasonMemory)),
	}
	s.weights[0] = 1
	return s
}

// remove learns a step and returns its remainder: what the earlier days do not
// explain. That is NaN for a gap, and where there is no earlier day.
func (s *season) remove(index int64, value float64) float64 {
	const largestRoot = 1e15 // the shapes have single precision
	root, when := numeric.Clamp(numeric.Root(value), -largestRoot, largestRoot), s.calendar.At(index)
	if s.days.Advance(when, root); !numeric.Known(root) {
		return root
	}
	var shapes seasonal.Shapes
	s.days.At(when, &shapes)
	s.days.Add(when, root, 0)
	// The next forecast needs this step among the earlier days.
	s.days.Advance(s.calendar.At(index+1), math.NaN())
	remainder := root - s.mix(&shapes)
	if numeric.Known(remainder) {
		keep := 1 - 1/s.memory
		s.low, s.high = min(remainder, keep*s.low, -tiny), max(remainder, keep*s.high, tiny)
		s.reweigh(root, &shapes)
	}
	return remainder
}

// restore turns a forecast of the remainder into one of the series. The remainder
// is held within its recent extremes, since squaring would magnify a runaway trend.
func (s *season) restore(index int64, remainder float64) float64 {
	var shapes seasonal.Shapes
	s.days.At(s.calendar.At(index), &shapes)
	return numeric.Square(s.mix(&shapes) + numeric.Clamp(remainder, s.low, s.high))
}

func (s *season) mix(shapes *seasonal.Shapes) (sum float64) {
	for i, shape := range mixedShapes {
		sum += s.weights[i] * float64(shapes[shape])
	}
	return sum
}

func (s *season) reweigh(root float64, shapes *seasonal.Shapes) {
	s.count++
	offsetRate, rate := numeric.Rate(s.count, s.offsetMemory), numeric.Rate(s.count, s.memory)
	least, total := math.Inf(1), 0.0
	for i, shape := range mixedShapes {
		miss := root - float64(shapes[shape]) - s.offsets[i]
		s.offsets[i] += offsetRate*miss + tiny
		s.errors[i] += rate * (math.Abs(miss) + tiny - s.errors[i])
		least = min(least, s.errors[i])
	}
	for i, e := range s.errors {
		s.weights[i] = sharpen(least / e)
		total += s.weights[i]
	}
	for i := range s.weights {
		s.weights[i] /= total
	}
}

func (s *season) state(c *codec.Codec) {
	s.days.State(c)
	c.Float(&s.count, &s.low, &s.high)
	c.Floats(s.offsets[:], s.errors[:], s.weights[:])
}
