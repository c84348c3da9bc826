// Package vector holds the single-precision loops that every step runs many
// times. Except for Dot, the first slice's length must be a positive multiple
// of Lanes. Any other slice must be at least as long.
package vector

import "github.com/promcast/promcast/forecast/internal/numeric"

// Lanes is how many numbers are handled at once.
const Lanes = 8

// whole returns the length of x, once it is sure that the assembly stays within it.
func whole[T any](x []T) int {
	if len(x) == 0 || len(x)%Lanes != 0 {
		panic("vector: the length is not a positive multiple of Lanes")
	}
	return len(x)
}

// Dot returns the sum of the products of x and y.
func Dot(x, y []float32) float32 {
	return dot(x, y[:len(x)])
}

// Blend sets dst to keep times itself plus take times x.
func Blend(dst, x []float32, keep, take float32) {
	blend(dst[:whole(dst)], x[:len(dst)], keep, take)
}

// AddOuter adds the product of a column and a row to dst, which is stored by rows.
func AddOuter(dst []float32, column *[Lanes]float32, row []float32) {
	addOuter(dst[:Lanes*whole(row)], column, row)
}

// Centre subtracts a value from x, and returns the sums of what then lies above and below zero.
func Centre(x []float32, at float32) (above, below float32) {
	return centre(x[:whole(x)], at)
}

// Distances sets dst to floor plus how far x is from a value, and returns the least of them.
func Distances(dst, x []float32, from, floor float32) (least float32) {
	return distances(dst[:whole(dst)], x[:len(dst)], from, floor)
}

// FavourLeast turns losses into weights that add up to 1. They go by the inverse
// loss to the 16th power, so that a weak member has next to no say.
func FavourLeast(x []float32) {
	favourLeast(x[:whole(x)])
}

// Octaves turns ratios into about their base-2 logarithms, flattened at both
// ends so that none runs away. NaN counts as very large.
func Octaves(x []float32) {
	octaves(x[:whole(x)])
}

// Offsets sets dst to x less a value. A NaN becomes 0, and sets its bit in unknown.
func Offsets(dst []float32, x []float64, from float64) (unknown uint64) {
	return offsets(dst[:whole(dst)], x[:len(dst)], from)
}

// Pack rounds x to Halves.
func Pack(dst []numeric.Half, x []float32) {
	pack(dst[:whole(dst)], x[:len(dst)])
}

// Unpack undoes Pack. A NaN becomes 0, and sets its bit in unknown.
func Unpack(dst []float32, x []numeric.Half) (unknown uint64) {
	return unpack(dst[:whole(dst)], x[:len(dst)])
}
