package nn

// matrix is a strided view, so that a transpose or a block costs nothing.
type matrix struct {
	data             []float32
	rows, cols       int
	rowStep, colStep int
}

func dense(data []float32, rows, cols int) matrix { return matrix{data, rows, cols, cols, 1} }

func (x *Tensor) values() matrix    { return dense(x.Data, x.Rows, x.Cols) }
func (x *Tensor) gradients() matrix { return dense(x.Grad, x.Rows, x.Cols) }

func (m matrix) transposed() matrix { return matrix{m.data, m.cols, m.rows, m.colStep, m.rowStep} }

func (m matrix) block(row, rows, col, cols int) matrix {
	return matrix{m.data[row*m.rowStep+col*m.colStep:], rows, cols, m.rowStep, m.colStep}
}

// row needs adjacent columns.
func (m matrix) row(i int) []float32 { return m.data[i*m.rowStep:][:m.cols] }

// addProduct adds a·b to c. It is a variable so that a benchmark can put a BLAS in its place.
var addProduct = func(t *Tape, c, a, b matrix) {
	if b.colStep != 1 {
		if len(t.packed) < b.rows*b.cols {
			t.packed = make([]float32, b.rows*b.cols)
		}
		transpose(t.packed, b.transposed())
		b = dense(t.packed, b.rows, b.cols)
	}
	gemm(c, a, b)
}

// onesColumn turns sums over rows, and adding to every row, into products.
func (t *Tape) onesColumn(rows int) matrix {
	for len(t.ones) < rows {
		t.ones = append(t.ones, 1)
	}
	return dense(t.ones, rows, 1)
}

// Affine returns x·weights + bias, where bias is one row or nil.
func (t *Tape) Affine(x, weights, bias *Tensor) *Tensor {
	require(x.Cols == weights.Rows && (bias == nil || len(bias.Data) == weights.Cols), "Affine", x, weights)
	out := t.result(x.Rows, weights.Cols, x, weights, bias, func(t *Tape, out *Tensor) {
		if learns(out.a) {
			addProduct(t, out.a.gradients(), out.gradients(), out.b.values().transposed())
		}
		if learns(out.b) {
			addProduct(t, out.b.gradients(), out.a.values().transposed(), out.gradients())
		}
		if learns(out.c) {
			addProduct(t, out.c.gradients(), t.onesColumn(out.Rows).transposed(), out.gradients())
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
			grad := out.gradients().sequence(s, aRows)
			if learns(a) {
				addProduct(t, a.gradients().sequence(s, aRows), grad, b.values().sequence(s, a.Cols).transposed())
			}
			if learns(b) {
				addProduct(t, b.gradients().sequence(s, a.Cols), a.values().sequence(s, aRows).transposed(), grad)
			}
		}
	})
	out.sizes[0] = aRows
	for s := range sequences {
		addProduct(t, out.values().sequence(s, aRows), a.values().sequence(s, aRows), b.values().sequence(s, a.Cols))
	}
	return out
}

// sequence returns the s-th run of length rows; a lone run is shared by all.
func (m matrix) sequence(s, length int) matrix {
	if m.rows == length {
		return m
	}
	return m.block(s*length, length, 0, m.cols)
}
