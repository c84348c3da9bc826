package vector

// Matrix is a strided view, so that a transpose or a block costs nothing.
type Matrix struct {
	Data             []float32
	Rows, Cols       int
	RowStep, ColStep int
}

// Dense views data as one row after another.
func Dense(data []float32, rows, cols int) Matrix { return Matrix{data, rows, cols, cols, 1} }

// Transposed swaps rows and columns.
func (m Matrix) Transposed() Matrix { return Matrix{m.Data, m.Cols, m.Rows, m.ColStep, m.RowStep} }

// Block returns some rows of some columns.
func (m Matrix) Block(row, rows, col, cols int) Matrix {
	return Matrix{m.Data[row*m.RowStep+col*m.ColStep:], rows, cols, m.RowStep, m.ColStep}
}

// Row needs adjacent columns.
func (m Matrix) Row(i int) []float32 { return m.Data[i*m.RowStep:][:m.Cols] }

// Sequence returns the s-th run of length rows; a lone run is shared by all.
func (m Matrix) Sequence(s, length int) Matrix {
	if m.Rows == length {
		return m
	}
	return m.Block(s*length, length, 0, m.Cols)
}

// Gemm adds a·b to c. The columns of b and of c must be adjacent.
func Gemm(c, a, b Matrix) { gemm(c, a, b) }

// Transpose writes the columns of m to dst, one after another.
func Transpose(dst []float32, m Matrix) { transpose(dst, m) }
