package refit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/internal/storage/codec"
)

// LimitSize limits a value to a size whose square can still be summed. NaN stays NaN.
func LimitSize(value float64) float64 {
	const largest = 1e100
	return min(max(value, -largest), largest)
}

// Flush ends a decay before it reaches subnormal numbers, which are slow.
func Flush(value float64) float64 {
	if math.Abs(value) < 1e-140 {
		return 0
	}
	return value
}

// Known returns a copy of values without the gaps.
func Known(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}

// clipOutliers pulls in values far beyond all but a few others, since one of them
// would decide a least-squares fit. A run of them at the end is left alone: it
// may be a lasting change.
func clipOutliers(values []float64) {
	const few, ranges = 0.02, 10
	sorted := Known(values)
	slices.Sort(sorted)
	trim := max(1, int(few*float64(len(sorted))))
	low, high := sorted[trim], sorted[len(sorted)-1-trim]
	if low == high {
		return
	}
	low, high = low-ranges*(high-low), high+ranges*(high-low)
	ended := false
	for i, v := range slices.Backward(values) {
		ended = ended || (low <= v && v <= high)
		if ended {
			values[i] = min(max(v, low), high)
		}
	}
}

// Push moves values one place on, dropping the last, and puts value first.
func Push(values []float64, value float64) {
	for i := range values {
		values[i], value = value, values[i]
	}
}

// Scale maps a series to numbers that are free of units.
type Scale struct{ Centre, Spread float64 }

// ScaleOf returns the mean and standard deviation of values, leaving out gaps.
// Values that do not vary get a Spread of 1.
func ScaleOf(values []float64) Scale {
	mean, deviation := stat.PopMeanStdDev(Known(values), nil)
	if !(deviation > 0) {
		deviation = 1
	}
	return Scale{mean, deviation}
}

// Standard takes a value out of the series' unit.
func (s Scale) Standard(value float64) float64 { return (value - s.Centre) / s.Spread }

// Raw undoes Standard.
func (s Scale) Raw(standard float64) float64 { return s.Centre + standard*s.Spread }

// Standardise returns a copy of values with Standard applied.
func (s Scale) Standardise(values []float64) []float64 {
	standard := make([]float64, len(values))
	for i, v := range values {
		standard[i] = s.Standard(v)
	}
	return standard
}

// State saves or loads the Scale.
func (s *Scale) State(c *codec.Codec) { c.Float(&s.Centre, &s.Spread) }
