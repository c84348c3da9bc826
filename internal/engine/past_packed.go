package engine

import "math"

// packedPoint is a point in 12 bytes. The observed value is exact. The others
// are distances with 8 significant bits, which is finer than a plot shows.
type packedPoint struct {
	// base is the observed value, or in a gap the expected one.
	base [1]float32
	// offsets are those of the expected value and demand from base, and of the band's edges from the expected value.
	offsets [columns - 1]uint16
}

func pack(point [columns]float32) (p packedPoint) {
	p.base[0] = firstKnown(point[colObserved], firstKnown(point[colExpected], 0))
	p.set(colExpected, point[colExpected]-p.base[0])
	p.set(colDemand, point[colDemand]-p.base[0])
	expected := p.base[0] + p.offset(colExpected)
	p.set(colLower, point[colLower]-expected)
	p.set(colUpper, point[colUpper]-expected)
	return p
}

func (p *packedPoint) unpack(gap bool) [columns]float32 {
	observed, expected := p.base[0], p.base[0]+p.offset(colExpected)
	if gap {
		observed = float32(math.NaN())
	}
	return [columns]float32{observed, expected, expected + p.offset(colLower), expected + p.offset(colUpper), p.base[0] + p.offset(colDemand)}
}

// set rounds to a bfloat16, the upper half of a float32.
func (p *packedPoint) set(column int, offset float32) {
	bits := math.Float32bits(offset)
	if !isNaN(offset) {
		bits += 1 << 15
	}
	p.offsets[column-1] = uint16(bits >> 16)
}

func (p *packedPoint) offset(column int) float32 {
	return math.Float32frombits(uint32(p.offsets[column-1]) << 16)
}

func firstKnown(a, b float32) float32 {
	if isNaN(a) {
		return b
	}
	return a
}
