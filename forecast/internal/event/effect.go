// Package event takes the effect of known events, such as a sale or a deploy,
// out of a series' values, and puts it back into its forecasts. The models and
// the anomaly detector therefore see only ordinary load. docs/events.md has the rules.
//
// Times are Unix seconds.
package event

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/config/spec"
)

const (
	// tolerance is how many times larger or smaller than expected an effect may be.
	tolerance = 1.5
	// A fall below this share of ordinary load counts as a full stop.
	stoppedShare = 0.02
)

// Effect turns an ordinary value into that of an event. It shifts a series that
// is ordinarily near zero, and multiplies any other.
type Effect struct{ Factor, Shift float64 }

var none = Effect{Factor: 1}

// Apply returns what becomes of an ordinary value.
func (e Effect) Apply(ordinary float64) float64 { return ordinary*e.Factor + e.Shift }

func (e Effect) undo(value float64) float64 {
	return (value - e.Shift) / max(e.Factor, spec.LeastFactor)
}

// with returns both effects together.
func (e Effect) with(other Effect) Effect {
	return Effect{min(e.Factor*other.Factor, spec.MostFactor), e.Shift + other.Shift}
}

// towards goes a share of the way to another effect.
func (e Effect) towards(other Effect, share float64) Effect {
	ratio := max(other.Factor, spec.LeastFactor) / max(e.Factor, spec.LeastFactor)
	return Effect{e.Factor * math.Pow(ratio, share), e.Shift + share*(other.Shift-e.Shift)}
}

// widened moves an effect up (side 1) or down (side -1) by the tolerance. A
// factor near 1 moves less, so that an event which does little hides little.
func (e Effect) widened(side float64) Effect {
	by := numeric.Clamp(math.Sqrt(max(e.Factor, 1/e.Factor)), 1, tolerance)
	return Effect{e.Factor * math.Pow(by, side), e.Shift * math.Pow(tolerance, side*math.Copysign(1, e.Shift))}
}

// orStopped allows zero where next to nothing is left.
func (e Effect) orStopped() Effect {
	if e.Factor < stoppedShare {
		e.Factor = 0
	}
	return e
}

// level is the size of the ordinary value, at which effects are compared.
type level float64

func (l level) of(e Effect) float64 { return e.Apply(max(float64(l), 1e-30)) }

func (l level) lower(a, b Effect) Effect {
	if l.of(b) < l.of(a) {
		return b
	}
	return a
}

func (l level) higher(a, b Effect) Effect {
	if l.of(b) > l.of(a) {
		return b
	}
	return a
}

// Range is the effect to expect, between the least and the most that are normal.
type Range struct{ Low, Likely, High Effect }

var ordinary = Range{none, none, none}

// unknown is the range of an event that has no factor and has never been seen.
var unknown = Range{Effect{Factor: 0.2}, none, Effect{Factor: 10}}

func announced(factor float64) Range {
	e := Effect{Factor: factor}
	return Range{e.orStopped().widened(-1), e, e.widened(1)}
}

func (r Range) with(other Range) Range {
	return Range{r.Low.with(other.Low), r.Likely.with(other.Likely), r.High.with(other.High)}
}

// covering widens a range to hold another.
func (r Range) covering(other Range, l level) Range {
	return Range{l.lower(r.Low, other.Low), r.Likely, l.higher(r.High, other.High)}
}

// Band returns the least and the most that values from lower to upper become.
func (r Range) Band(lower, upper float64) (float64, float64) {
	return min(r.Low.Apply(lower), r.High.Apply(lower)), max(r.Low.Apply(upper), r.High.Apply(upper))
}

// Quantile returns what becomes of an ordinary forecast's quantile. Low and
// High stand three standard deviations from Likely.
func (r Range) Quantile(probability, ordinary float64) float64 {
	share := numeric.Clamp(math.Sqrt2*math.Erfinv(2*probability-1)/3, -1, 1)
	low, high := r.Likely.towards(r.Low, math.Abs(share)).Apply(ordinary), r.Likely.towards(r.High, math.Abs(share)).Apply(ordinary)
	// Below zero, the effects of overlapping events need not lie on either side of the likely one.
	if share < 0 {
		return min(low, high, r.Likely.Apply(ordinary))
	}
	return max(low, high, r.Likely.Apply(ordinary))
}

// unexplained returns the value as the detector should see it: the expected
// one if the range explains it, and else what is left beyond the range.
func (r Range) unexplained(value, expected float64) float64 {
	low, high := r.Low, r.High
	if low.Apply(expected) > high.Apply(expected) {
		low, high = high, low
	}
	switch {
	case value < low.Apply(expected):
		return low.undo(value)
	case value > high.Apply(expected):
		return high.undo(value)
	}
	return expected
}
