package vector

import (
	"math"
	"unsafe"
)

// Row is one vector. A slice of Rows that a kernel takes must not be empty.
type Row [8]float32

// Distances sets dst to how far each row of x is from one row, and returns the least of them.
func Distances(dst, x []Row, from *Row) (least float32) { return distances(dst, x[:len(dst)], from) }

func distancesGo(dst, x []Row, from *Row) float32 {
	least := float32(math.MaxFloat32)
	for row := range dst {
		for i, v := range &x[row] {
			if dst[row][i] = abs(v - from[i]); dst[row][i] < least {
				least = dst[row][i]
			}
		}
	}
	return least
}

func abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

// Flat returns rows as one slice.
func Flat(rows []Row) []float32 { return unsafe.Slice(&rows[0][0], len(rows)*len(Row{})) }

// Rows undoes Flat.
func Rows(x []float32) []Row { return unsafe.Slice((*Row)(x), len(x)/len(Row{})) }

// Follow steps moving averages that shrug off spikes, one row at each rate.
// Each is kept as its offset from a value, which has just changed. Its root is
// the mean square root of that offset, and it moves as if no offset were larger than is typical.
func Follow(offsets, roots []Row, rates []float32, changes *Row) {
	follow(offsets, roots[:len(offsets)], rates[:len(offsets)], changes)
}

// leastOffset keeps a flat series clear of denormal numbers, which are slow.
const leastOffset = 1e-24

func followGo(offsets, roots []Row, rates []float32, changes *Row) {
	for row, rate := range rates {
		for i, change := range changes {
			offset, root := offsets[row][i]-change, &roots[row][i]
			size := abs(offset) + leastOffset
			*root += 2 * rate * (float32(math.Sqrt(float64(size))) - *root)
			offsets[row][i] = offset - rate*float32(math.Copysign(float64(min(size, *root**root)), float64(offset)))
		}
	}
}

// Squash sets dst to about log₂(1 + |z|) with the sign of z, where z is x less
// centre, times scale. It gives at most ±12, and 0 for NaN.
func Squash(dst, x []float32, centre, scale float32) { squash(dst, x, centre, scale) }

const (
	mostSquashed = 4095
	// logBend fits a parabola to log₂ between 1 and 2.
	logBend = 0.346
)

func squashGo(dst, x []float32, centre, scale float32) {
	const signBit, fractionBits, one = 1 << 31, 1<<23 - 1, 127 << 23
	for i := range dst {
		z := (x[i] - centre) * scale
		size := abs(z)
		if size > mostSquashed {
			size = mostSquashed
		} else if math.IsNaN(float64(size)) {
			size = 0
		}
		bits := math.Float32bits(1 + size)
		fraction := math.Float32frombits(bits&fractionBits|one) - 1
		log := float32(int32(bits>>23)-127) + fraction + logBend*fraction*(1-fraction)
		dst[i] = math.Float32frombits(math.Float32bits(log) | math.Float32bits(z)&signBit)
	}
}

// Sample is a few values, or their weights.
type Sample [16]float32

// Slices are weighted means of the low, the middle and the high part of a Sample.
type Slices struct{ Low, Middle, High float32 }

// sliceEdges are the quantiles between which the Slices lie.
var sliceEdges = [4]float32{0.1, 0.32, 0.68, 0.9}

// Slice leaves out values that are NaN. All three are NaN if no weight remains.
func Slice(values, weights *Sample) Slices {
	var sums [3]float32
	slice(&sums, values, weights)
	return Slices{sums[0], sums[1], sums[2]}
}

func sliceGo(means *[3]float32, values, weights *Sample) {
	var sorted, shares Sample
	n, total := 0, float32(0)
	for i, v := range values {
		if weights[i] == 0 || math.IsNaN(float64(v)) {
			continue
		}
		at := n
		for ; at > 0 && sorted[at-1] > v; at-- {
			sorted[at], shares[at] = sorted[at-1], shares[at-1]
		}
		sorted[at], shares[at] = v, weights[i]
		n, total = n+1, total+weights[i]
	}
	i, reached := 0, shares[0]
	for part := range means {
		var sum, weight float32
		for from, until := sliceEdges[part]*total, sliceEdges[part+1]*total; i < n; i, reached = i+1, reached+shares[(i+1)%len(shares)] {
			if end := min(reached, until); end > from {
				sum, weight, from = sum+(end-from)*sorted[i], weight+end-from, end
			}
			if reached >= until {
				break
			}
		}
		means[part] = sum / weight
	}
}
