package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// span is a closed range of values.
type span struct{ low, high float64 }

// nothing is the span that holds no value.
func nothing() span { return span{math.Inf(1), math.Inf(-1)} }

// join widens s to hold other.
func (s *span) join(other span) {
	if other.low <= other.high {
		s.cover(other.low)
		s.cover(other.high)
	}
}

// cover widens s to hold v, unless v is NaN.
func (s *span) cover(v float64) {
	if v < s.low {
		s.low = v
	}
	if v > s.high {
		s.high = v
	}
}

// with returns s widened to hold v, which is not NaN.
func (s span) with(v float64) span { return span{min(s.low, v), max(s.high, v)} }

// widen makes s hold itself moved by an offset too.
func (s span) widen(offset float64) span {
	return span{s.low + min(offset, 0), s.high + max(offset, 0)}
}

// beyond is the signed distance of v from s.
func (s span) beyond(v float64) float64 { return v - clip(v, s.low, s.high) }

// ranked keeps a few numbers in ascending order.
type ranked struct {
	values [8]float64
	n      int
}

// add ignores NaN, and whatever comes once r is full.
func (r *ranked) add(v float64) {
	if !numeric.Known(v) || r.n == len(r.values) {
		return
	}
	for i, other := range r.values[:r.n] {
		r.values[i], v = min(other, v), max(other, v)
	}
	r.values[r.n] = v
	r.n++
}

// middle is the median, or the two values that share the middle.
func (r *ranked) middle() span { return span{r.values[(r.n-1)/2], r.values[r.n/2]} }

// core is the range without the two extremes, once there are enough to spare.
func (r *ranked) core() span {
	if r.n < quorum {
		return span{r.values[0], r.values[r.n-1]}
	}
	return span{r.values[1], r.values[r.n-2]}
}

// largest is the built-in max without its costly care for NaN and signed zeros.
func largest(first float64, others ...float64) float64 {
	for _, v := range others {
		first = numeric.Larger(v, first)
	}
	return first
}

func medianOfThree(a, b, c float64) float64 { return clip(a, min(b, c), max(b, c)) }

// clip is numeric.Clamp without branches, for noise, which would make them go either way.
func clip(v, low, high float64) float64 { return min(max(v, low), high) }

// line maps the values of one level of a series to another: a gain and then a shift.
type line struct{ shift, gain float64 }

func (l line) at(v float64) float64 { return l.shift + l.gain*v }

func (l line) undo(v float64) float64 { return (v - l.shift) / l.gain }

// after is the line that applies first and then l.
func (l line) after(first line) line { return line{l.at(first.shift), l.gain * first.gain} }

// The sides of a deviation.
const (
	above = iota
	below
	sides
)

// sideOf has no branch, since the sign of noise cannot be predicted.
func sideOf(v float64) (side int, size float64) { return int(math.Float64bits(v) >> 63), math.Abs(v) }
