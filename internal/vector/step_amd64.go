//go:build !purego

package vector

import "math"

var stepConstants = [...]float32{1, mostSquashed, logBend, math.MaxFloat32} //nolint:unused // read by the assembly

// eights reports whether the assembly that has no code for a remainder can take a length.
func eights(n int) bool { return useAVX2 && n > 0 && n%8 == 0 }

func blend(dst, x []float32, keep, take float32) {
	if useAVX2 {
		blendAVX2(dst, x[:len(dst)], keep, take)
	} else {
		blendGo(dst, x, keep, take)
	}
}

//go:noescape
func blendAVX2(dst, x []float32, keep, take float32)

func squash(dst, x []float32, centre, scale float32) {
	if useAVX2 {
		squashAVX2(dst, x[:len(dst)], centre, scale)
	} else {
		squashGo(dst, x, centre, scale)
	}
}

//go:noescape
func squashAVX2(dst, x []float32, centre, scale float32)

func pack(dst []Half, x []float32, base float32) {
	if eights(len(dst)) {
		packAVX2(dst, x[:len(dst)], base)
	} else {
		packGo(dst, x, base)
	}
}

//go:noescape
func packAVX2(dst []Half, x []float32, base float32)

func unpack(dst []float32, x []Half, base float32) {
	if eights(len(dst)) {
		unpackAVX2(dst, x[:len(dst)], base)
	} else {
		unpackGo(dst, x, base)
	}
}

//go:noescape
func unpackAVX2(dst []float32, x []Half, base float32)

func distances(dst, x, y []float32) float32 {
	if eights(len(dst)) {
		return distancesAVX2(dst, x[:len(dst)], y[:len(dst)])
	}
	return distancesGo(dst, x, y)
}

//go:noescape
func distancesAVX2(dst, x, y []float32) float32

func addRowProduct(dst, x []float32, w *Weights) {
	if useAVX2 {
		addRowProductAVX2(dst, x, &w.paired[0])
	} else {
		addRowProductGo(dst, x, w)
	}
}

//go:noescape
func addRowProductAVX2(dst, x []float32, paired *Half)

func slice(means *[3]float32, values, weights *Sample) {
	if useAVX2 {
		sliceAVX2(means, values, weights)
	} else {
		sliceGo(means, values, weights)
	}
}

//go:noescape
func sliceAVX2(means *[3]float32, values, weights *Sample)
