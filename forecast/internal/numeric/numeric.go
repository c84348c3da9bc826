// Package numeric holds the small, allocation-free arithmetic of a step.
package numeric

import "math"

// Known reports whether v is not NaN.
func Known(v float64) bool { return !math.IsNaN(v) }

// Or returns v, or fallback if v is NaN.
func Or(v, fallback float64) float64 {
	if Known(v) {
		return v
	}
	return fallback
}

// Clamp limits v to [low, high]. Unlike the built-in min and max it compiles
// to two comparisons.
func Clamp(v, low, high float64) float64 {
	if v < low {
		return low
	}
	if v > high {
		return high
	}
	return v
}

// Larger is the built-in max without its costly care for NaN and signed zeros.
func Larger(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

// Rate returns the weight of the newest of count samples in an average that is
// a plain mean at first, and then forgets over memory samples.
func Rate(count, memory float64) float64 { return 1 / Clamp(count, 1, Larger(memory, 1)) }

// Wrap is the place of n in a ring, for negative n too.
func Wrap(n int64, size int) int {
	i := int(n % int64(size))
	if i < 0 {
		i += size
	}
	return i
}

// Log2 is within 0.005 of math.Log2 for a positive normal number, and several times as fast.
func Log2(v float64) float64 {
	bits := math.Float64bits(v)
	fraction := math.Float64frombits(bits&(1<<52-1)|1023<<52) - 1
	return float64(int(bits>>52)-1023) + fraction + fraction*(1-fraction)*(0.4228-0.1564*fraction)
}

// Exp2 is within 0.02% of math.Exp2 for v in [-1000, 1000].
func Exp2(v float64) float64 {
	whole := math.Floor(v)
	fraction := v - whole
	return math.Float64frombits(uint64(int(whole)+1023)<<52) * (1 + fraction - fraction*(1-fraction)*(0.3045+0.0782*fraction))
}

// Sort orders a few values in place.
func Sort(values []float64) {
	for i := 1; i < len(values); i++ {
		v, j := values[i], i
		for ; j > 0 && values[j-1] > v; j-- {
			values[j] = values[j-1]
		}
		values[j] = v
	}
}

// Median sorts a few values and returns their median, or NaN if there are none.
func Median(values []float64) float64 {
	n := len(values)
	if n == 0 {
		return math.NaN()
	}
	Sort(values)
	return (values[(n-1)/2] + values[n/2]) / 2
}

// Unknowns returns n NaNs.
func Unknowns[T float32 | float64](n int) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = T(math.NaN())
	}
	return values
}

// Root is the signed square root. Forecasts are made on this scale, where
// noise and seasons that grow with the level are steadier and spikes are smaller.
func Root(v float64) float64 {
	// Most series keep their sign, so a branch is quicker than Copysign and Abs.
	if v < 0 {
		return -math.Sqrt(-v)
	}
	return math.Sqrt(v)
}

// Square undoes Root.
func Square(v float64) float64 {
	if v < 0 {
		return -v * v
	}
	return v * v
}
