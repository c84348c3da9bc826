package vector

import "math"

// Half is a bfloat16: the range of a float32 with under three digits, which is
// enough for a weight or a difference between two forecasts, in half the memory.
type Half uint16

// ToHalf rounds to the nearest Half.
func ToHalf(v float64) Half { return Half((math.Float32bits(float32(v)) + 1<<15) >> 16) }

// Float returns the value.
func (h Half) Float() float64 { return float64(math.Float32frombits(uint32(h) << 16)) }

// Pack sets dst to x less a base. The length must be a multiple of 8.
func Pack(dst []Half, x []float32, base float32) { pack(dst, x, base) }

// Unpack undoes Pack.
func Unpack(dst []float32, x []Half, base float32) { unpack(dst, x, base) }

func packGo(dst []Half, x []float32, base float32) {
	for i := range dst {
		dst[i] = ToHalf(float64(x[i] - base))
	}
}

func unpackGo(dst []float32, x []Half, base float32) {
	for i := range dst {
		dst[i] = math.Float32frombits(uint32(x[i])<<16) + base
	}
}

// Weights is a matrix for one row of inputs at a time. That product waits on
// the cache, so Halves make it about twice as fast as Gemm.
type Weights struct {
	exact Matrix
	// In each 16 columns the first 8 alternate with the last 8, so that a shift and a mask widen them.
	paired []Half
}

// NewWeights takes a row of 64, 80 or 96 columns for each input.
func NewWeights(halves []Half, cols int) Weights {
	if cols != 64 && cols != 80 && cols != 96 || len(halves) == 0 || len(halves)%cols != 0 {
		panic("vector: Weights need whole rows of 64, 80 or 96 columns")
	}
	w := Weights{Dense(make([]float32, len(halves)), len(halves)/cols, cols), make([]Half, len(halves))}
	unpackGo(w.exact.Data, halves, 0)
	for i, h := range halves {
		w.paired[i&^15+i%8*2+i%16/8] = h
	}
	return w
}

// AddProduct adds x·w to dst.
func (w *Weights) AddProduct(dst, x []float32) {
	addRowProduct(dst[:w.exact.Cols], x[:w.exact.Rows], w)
}

// AddReLUProduct adds max(x, 0)·w to dst. It skips the rows of inputs that are
// not above 0, which in a hidden layer are most. The rows must be a multiple of 32.
func (w *Weights) AddReLUProduct(dst, x []float32) {
	if w.exact.Rows%32 != 0 {
		panic("vector: AddReLUProduct needs a multiple of 32 rows")
	}
	addReLUProduct(dst[:w.exact.Cols], x[:w.exact.Rows], w)
}

func addReLUProductGo(dst, x []float32, w *Weights) {
	for row, v := range x {
		if v > 0 {
			AddScaled(dst, w.exact.Data[row*len(dst):], v)
		}
	}
}

func addRowProductGo(dst, x []float32, w *Weights) {
	gemmGo(Dense(dst, 1, len(dst)), Dense(x, 1, len(x)), w.exact)
}
