package nn

import "github.com/promcast/promcast/internal/vector"

// view shares x's values and gradients from an offset on, so it needs no backward pass.
func (t *Tape) view(x *Tensor, offset, rows, cols int) *Tensor {
	out := t.Input(rows, cols, x.Data[offset:offset+rows*cols])
	if learns(x) {
		out.Grad = x.Grad[offset : offset+rows*cols]
	}
	return out
}

// Reshape reads the same values as rows of another length.
func (t *Tape) Reshape(x *Tensor, cols int) *Tensor {
	require(len(x.Data)%cols == 0, "Reshape", x)
	return t.view(x, 0, len(x.Data)/cols, cols)
}

// RowRange returns count rows, starting at first.
func (t *Tape) RowRange(x *Tensor, first, count int) *Tensor {
	return t.view(x, first*x.Cols, count, x.Cols)
}

// Rows returns the listed rows of x; a negative index gives a row of zeros.
func (t *Tape) Rows(x *Tensor, indices []int) *Tensor {
	out := t.result(len(indices), x.Cols, x, nil, nil, func(_ *Tape, out *Tensor) {
		for i, row := range out.indices {
			if row >= 0 {
				vector.AddScaled(out.a.gradRow(row), out.gradRow(i), 1)
			}
		}
	})
	out.indices = indices
	for i, row := range indices {
		if row >= 0 {
			copy(out.Row(i), x.Row(row))
		}
	}
	return out
}

// Positions returns count rows from each sequence of x: the i-th is the
// sequence's row at(i), or zeros if that lies outside it.
func (t *Tape) Positions(x *Tensor, sequences, count int, at func(i int) int) *Tensor {
	length := x.Rows / sequences
	indices := t.Indices(sequences * count)
	for i := range count {
		position := at(i)
		for s := range sequences {
			indices[s*count+i] = -1
			if 0 <= position && position < length {
				indices[s*count+i] = s*length + position
			}
		}
	}
	return t.Rows(x, indices)
}

// Window returns count positions of each sequence, starting at first, padded with zeros.
func (t *Tape) Window(x *Tensor, sequences, first, count int) *Tensor {
	return t.Positions(x, sequences, count, func(i int) int { return first + i })
}

// Gather returns a column that holds, for each row, the element in the listed column.
func (t *Tape) Gather(x *Tensor, columns []int) *Tensor {
	require(len(columns) == x.Rows, "Gather", x)
	indices := t.Indices(x.Rows)
	for i, column := range columns {
		require(0 <= column && column < x.Cols, "Gather", x)
		indices[i] = i*x.Cols + column
	}
	return t.Rows(t.Reshape(x, 1), indices)
}

// Concat puts the columns of b after those of a.
func (t *Tape) Concat(a, b *Tensor) *Tensor {
	require(a.Rows == b.Rows, "Concat", a, b)
	out := t.result(a.Rows, a.Cols+b.Cols, a, b, nil, func(_ *Tape, out *Tensor) {
		for i := range out.Rows {
			if learns(out.a) {
				vector.AddScaled(out.a.gradRow(i), out.gradRow(i), 1)
			}
			if learns(out.b) {
				vector.AddScaled(out.b.gradRow(i), out.gradRow(i)[out.a.Cols:], 1)
			}
		}
	})
	for i := range out.Rows {
		copy(out.Row(i), a.Row(i))
		copy(out.Row(i)[a.Cols:], b.Row(i))
	}
	return out
}

// Join puts each sequence of b after the matching sequence of a.
func (t *Tape) Join(a, b *Tensor, sequences int) *Tensor {
	require(a.Cols == b.Cols, "Join", a, b)
	return t.Reshape(t.Concat(t.Reshape(a, len(a.Data)/sequences), t.Reshape(b, len(b.Data)/sequences)), a.Cols)
}

// Transpose transposes each sequence of x.
func (t *Tape) Transpose(x *Tensor, sequences int) *Tensor {
	length := x.Rows / sequences
	out := t.result(sequences*x.Cols, length, x, nil, nil, func(t *Tape, out *Tensor) {
		grad := t.floats.zeroed(len(out.Grad))
		transposeEach(grad, out.gradients(), out.a.Cols)
		vector.AddScaled(out.a.Grad, grad, 1)
	})
	transposeEach(out.Data, x.values(), length)
	return out
}

func transposeEach(dst []float32, m vector.Matrix, length int) {
	for s := range m.Rows / length {
		vector.Transpose(dst[s*length*m.Cols:], m.Sequence(s, length))
	}
}
