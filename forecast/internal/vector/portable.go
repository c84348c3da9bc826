package vector

// These loops run where the assembly cannot, and say what it must do.

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// tiny makes losses of zero equal, and leastRatio keeps weights clear of denormal numbers, which are slow.
	tiny       = 1e-36
	leastRatio = 0.1

	ratioFloor   = 0.08
	ratioCeiling = 40.0
	largestRatio = 1e9
)

func dotGo(x, y []float32) (sum float32) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func blendGo(dst, x []float32, keep, take float32) {
	for i, v := range dst {
		dst[i] = keep*v + take*x[i]
	}
}

func addOuterGo(dst []float32, column *[Lanes]float32, row []float32) {
	for i, scale := range column {
		blendGo(dst[i*len(row):][:len(row)], row, 1, scale)
	}
}

func centreGo(x []float32, at float32) (above, below float32) {
	for i := range x {
		x[i] -= at
		above += max(x[i], 0)
		below += max(-x[i], 0)
	}
	return above, below
}

func distancesGo(dst, x []float32, from, floor float32) (least float32) {
	for i := range dst {
		dst[i] = float32(math.Abs(float64(x[i]-from))) + floor
	}
	return slices.Min(dst)
}

func favourLeastGo(x []float32) {
	least, total := slices.Min(x)+tiny, float32(0)
	for i, loss := range x {
		weight := max(least/(loss+tiny), leastRatio)
		for range 4 {
			weight *= weight
		}
		x[i] = weight
		total += weight
	}
	for i := range x {
		x[i] /= total
	}
}

func octavesGo(x []float32) {
	for i, ratio := range x {
		if !(ratio < largestRatio) {
			ratio = largestRatio
		}
		x[i] = float32(numeric.Log2(float64((ratio + ratioFloor) / (1 + ratioFloor + ratio*(1/ratioCeiling)))))
	}
}

func offsetsGo(dst []float32, x []float64, from float64) (unknown uint64) {
	for i := range dst {
		if dst[i] = float32(x[i] - from); !numeric.Known(float64(dst[i])) {
			dst[i], unknown = 0, unknown|1<<i
		}
	}
	return unknown
}

func packGo(dst []numeric.Half, x []float32) {
	for i := range dst {
		dst[i] = numeric.ToHalf(float64(x[i]))
	}
}

func unpackGo(dst []float32, x []numeric.Half) (unknown uint64) {
	for i := range dst {
		if dst[i] = float32(x[i].Float()); !numeric.Known(float64(dst[i])) {
			dst[i], unknown = 0, unknown|1<<i
		}
	}
	return unknown
}
