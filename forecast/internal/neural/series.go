package neural

import (
	"errors"
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Clock places the steps of a model, which may be whole blocks of the series' steps, in local time.
type Clock struct {
	calendar *calendar.Calendar
	stride   int
}

func (c *Clock) at(index int64) calendar.Moment { return c.calendar.At(index * int64(c.stride)) }

// Series is the recent past, oldest first.
type Series struct {
	// Values has no holes: a gap holds the last value until it ends, and is then interpolated.
	Values []float64
	// Real is false where a value may be an input but never a target.
	Real  []bool
	Last  int64 // the index of the last value
	Clock Clock
}

func (s *Series) index(position int) int64 { return s.Last - int64(len(s.Values)-1-position) }

// Interpolate joins the ends of values with a straight line.
func Interpolate(values []float64) {
	last := len(values) - 1
	for i := 1; i < last; i++ {
		values[i] = values[0] + (values[last]-values[0])*float64(i)/float64(last)
	}
}

// widened returns the range of values, with as much again on each side.
func widened(values []float64) (low, high float64) {
	low, high = slices.Min(values), slices.Max(values)
	return low - (high - low), high + (high - low)
}

// history is a Series of bounded length.
type history struct {
	Series
	size int
	real int // how many values are
	gap  int // the length of the gap that it ends in
}

// add drops gaps before the first value.
func (h *history) add(index int64, value float64, learn bool) {
	h.Last = index
	if math.IsNaN(value) {
		if len(h.Values) > 0 {
			h.gap = min(h.gap+1, h.size)
			h.push(h.Values[len(h.Values)-1], false)
		}
		return
	}
	h.push(refit.LimitSize(value), learn)
	Interpolate(h.Values[max(0, len(h.Values)-h.gap-2):])
	h.gap = 0
}

func (h *history) push(value float64, isReal bool) {
	if len(h.Values) == h.size {
		if h.Real[0] {
			h.real--
		}
		h.Values, h.Real = h.Values[1:], h.Real[1:]
	}
	h.Values, h.Real = append(h.Values, value), append(h.Real, isReal)
	if isReal {
		h.real++
	}
}

// snapshot shares nothing with the history, whose calendar goes on learning.
func (h *history) snapshot() Series {
	return Series{slices.Clone(h.Values), slices.Clone(h.Real), h.Last, Clock{new(*h.Clock.calendar), h.Clock.stride}}
}

func (h *history) state(c *codec.Codec) {
	c.Int64(&h.Last)
	c.Bounded(&h.gap, h.size)
	codec.Length(c, &h.Values, h.size)
	if c.Loading() {
		h.Real = make([]bool, len(h.Values))
	}
	h.real = 0
	for i := range h.Values {
		c.Float(&h.Values[i])
		c.Bool(&h.Real[i])
		if h.Real[i] {
			h.real++
		}
		if refit.LimitSize(h.Values[i]) != h.Values[i] {
			c.Fail(errors.New("state holds a value that is not finite"))
		}
	}
}
