package nn

// Dot returns the sum of the products of x and y, which must be as long.
func Dot(x, y []float32) float32 { return dot(x, y) }

// AddScaled adds scale times x to dst, which must be as long.
func AddScaled(dst, x []float32, scale float32) { addScaled(dst, x, scale) }

// AddOuter adds the product of a column and a row to dst, which is stored by rows.
func AddOuter(dst, column, row []float32) {
	gemm(dense(dst, len(column), len(row)), dense(column, len(column), 1), dense(row, 1, len(row)))
}
