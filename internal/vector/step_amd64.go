//go:build !purego

package vector

import "math"

var stepConstants = [...]float32{1, mostSquashed, logBend, math.MaxFloat32, leastOffset} //nolint:unused // read by the assembly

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

func raise(dst, x []float32) {
	if useAVX2 {
		raiseAVX2(dst, x[:len(dst)])
	} else {
		raiseGo(dst, x)
	}
}

//go:noescape
func raiseAVX2(dst, x []float32)

func limit(x []float32, most float32) {
	if useAVX2 {
		limitAVX2(x, x, -most, most)
	} else {
		limitGo(x, most)
	}
}

//go:noescape
func limitAVX2(dst, x []float32, least, most float32)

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

func distances(dst, x []Row, from *Row) float32 {
	if useAVX2 && len(dst) > 0 {
		return distancesAVX2(dst, x, from)
	}
	return distancesGo(dst, x, from)
}

//go:noescape
func distancesAVX2(dst, x []Row, from *Row) float32

func follow(offsets, roots []Row, rates []float32, changes *Row) {
	if useAVX2 && len(offsets) > 0 {
		followAVX2(offsets, roots, rates, changes)
	} else {
		followGo(offsets, roots, rates, changes)
	}
}

//go:noescape
func followAVX2(dst, x []Row, rates []float32, changes *Row)

func addRowProduct(dst, x []float32, w *Weights) {
	if useAVX2 {
		addRowProductAVX2(dst, x, &w.paired[0])
	} else {
		addRowProductGo(dst, x, w)
	}
}

//go:noescape
func addRowProductAVX2(dst, x []float32, paired *Half)

func addReLUProduct(dst, x []float32, w *Weights) {
	if useAVX2 {
		addReLUProductAVX2(dst, x, &w.paired[0])
	} else {
		addReLUProductGo(dst, x, w)
	}
}

//go:noescape
func addReLUProductAVX2(dst, x []float32, paired *Half)

func slice(means *[3]float32, values, weights *Sample) {
	if useAVX2 {
		sliceAVX2(means, values, weights)
	} else {
		sliceGo(means, values, weights)
	}
}

//go:noescape
func sliceAVX2(means *[3]float32, values, weights *Sample)
