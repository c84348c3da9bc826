//go:build !purego

package vector

import (
	"golang.org/x/sys/cpu"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA //nolint:unused // read by the assembly

// The last two constants are those of numeric.Log2.
var constants = [...]float32{ //nolint:unused // read by the assembly
	1, tiny, leastRatio, largestRatio, ratioFloor, 1 / ratioCeiling, 1 + ratioFloor, 0.4228, 0.1564,
}

//go:noescape
func dot(x, y []float32) float32

//go:noescape
func blend(dst, x []float32, keep, take float32)

//go:noescape
func addOuter(dst []float32, column *[Lanes]float32, row []float32)

//go:noescape
func centre(x []float32, at float32) (above, below float32)

//go:noescape
func distances(dst, x []float32, from, floor float32) (least float32)

//go:noescape
func favourLeast(x []float32)

//go:noescape
func octaves(x []float32)

//go:noescape
func offsets(dst []float32, x []float64, from float64) (unknown uint64)

//go:noescape
func pack(dst []numeric.Half, x []float32)

//go:noescape
func unpack(dst []float32, x []numeric.Half) (unknown uint64)
