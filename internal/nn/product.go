package nn

import "github.com/promcast/promcast/internal/vector"

func (x *Tensor) values() vector.Matrix    { return vector.Dense(x.Data, x.Rows, x.Cols) }
func (x *Tensor) gradients() vector.Matrix { return vector.Dense(x.Grad, x.Rows, x.Cols) }

// addProduct adds a·b to c. It is a variable so that a benchmark can put a BLAS in its place.
var addProduct = func(t *Tape, c, a, b vector.Matrix) {
	if b.ColStep != 1 {
		if len(t.packed) < b.Rows*b.Cols {
			t.packed = make([]float32, b.Rows*b.Cols)
		}
		vector.Transpose(t.packed, b.Transposed())
		b = vector.Dense(t.packed, b.Rows, b.Cols)
	}
	vector.Gemm(c, a, b)
}

// onesColumn turns sums over rows, and adding to every row, into products.
func (t *Tape) onesColumn(rows int) vector.Matrix {
	for len(t.ones) < rows {
		t.ones = append(t.ones, 1)
	}
	return vector.Dense(t.ones, rows, 1)
}

// Affine returns x·weights + bias, where bias is one row or nil.
func (t *Tape) Affine(x, weights, bias *Tensor) *Tensor {
	require(x.Cols == weights.Rows && (bias == nil || len(bias.Data) == weights.Cols), "Affine", x, weights)
	out := t.result(x.Rows, weights.Cols, x, weights, bias, func(t *Tape, out *Tensor) {
		if learns(out.a) {
			addProduct(t, out.a.gradients(), out.gradients(), out.b.values().Transposed())
		}
		if learns(out.b) {
			addProduct(t, out.b.gradients(), out.a.values().Transposed(), out.gradients())
		}
		if learns(out.c) {
			addProduct(t, out.c.gradients(), t.onesColumn(out.Rows).Transposed(), out.gradients())
		}
	})
	if bias != nil {
		addProduct(t, out.values(), t.onesColumn(x.Rows), bias.values())
	}
	addProduct(t, out.values(), x.values(), weights.values())
	return out
}

// MatMulEach multiplies each sequence of b, which is a.Cols rows long, from the
// left: by its own aRows rows of a, or by all of a if a has only that many.
func (t *Tape) MatMulEach(a *Tensor, aRows int, b *Tensor) *Tensor {
	sequences := b.Rows / a.Cols
	require(b.Rows%a.Cols == 0 && (a.Rows == aRows || a.Rows == aRows*sequences), "MatMulEach", a, b)
	out := t.result(sequences*aRows, b.Cols, a, b, nil, func(t *Tape, out *Tensor) {
		a, b, aRows := out.a, out.b, out.sizes[0]
		for s := range out.Rows / aRows {
			grad := out.gradients().Sequence(s, aRows)
			if learns(a) {
				addProduct(t, a.gradients().Sequence(s, aRows), grad, b.values().Sequence(s, a.Cols).Transposed())
			}
			if learns(b) {
				addProduct(t, b.gradients().Sequence(s, a.Cols), a.values().Sequence(s, aRows).Transposed(), grad)
			}
		}
	})
	out.sizes[0] = aRows
	for s := range sequences {
		addProduct(t, out.values().Sequence(s, aRows), a.values().Sequence(s, aRows), b.values().Sequence(s, a.Cols))
	}
	return out
}
