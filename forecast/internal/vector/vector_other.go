//go:build !amd64 || purego

package vector

import "github.com/promcast/promcast/forecast/internal/numeric"

func dot(x, y []float32) float32                                    { return dotGo(x, y) }
func blend(dst, x []float32, keep, take float32)                    { blendGo(dst, x, keep, take) }
func addOuter(dst []float32, column *[Lanes]float32, row []float32) { addOuterGo(dst, column, row) }
func centre(x []float32, at float32) (above, below float32)         { return centreGo(x, at) }
func distances(dst, x []float32, from, floor float32) (least float32) {
	return distancesGo(dst, x, from, floor)
}
func favourLeast(x []float32) { favourLeastGo(x) }
func octaves(x []float32)     { octavesGo(x) }
func offsets(dst []float32, x []float64, from float64) (unknown uint64) {
	return offsetsGo(dst, x, from)
}
func pack(dst []numeric.Half, x []float32)                    { packGo(dst, x) }
func unpack(dst []float32, x []numeric.Half) (unknown uint64) { return unpackGo(dst, x) }
