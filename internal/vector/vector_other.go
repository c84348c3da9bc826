//go:build !amd64 || purego

package vector

func gemm(c, a, b Matrix)                                  { gemmGo(c, a, b) }
func transpose(dst []float32, m Matrix)                    { transposeGo(dst, m) }
func addScaled(dst, x []float32, scale float32)            { addScaledGo(dst, x, scale) }
func addMul(dst, x, y []float32)                           { addMulGo(dst, x, y) }
func dot(x, y []float32) float32                           { return dotGo(x, y) }
func exp(dst, x []float32)                                 { expGo(dst, x) }
func sigmoid(dst, x []float32)                             { sigmoidGo(dst, x) }
func tanh(dst, x []float32)                                { tanhGo(dst, x) }
func relu(dst, x []float32)                                { reluGo(dst, x) }
func elu(dst, x []float32)                                 { eluGo(dst, x) }
func sigmoidBack(dst, y, grad []float32)                   { sigmoidBackGo(dst, y, grad) }
func tanhBack(dst, y, grad []float32)                      { tanhBackGo(dst, y, grad) }
func reluBack(dst, y, grad []float32)                      { reluBackGo(dst, y, grad) }
func eluBack(dst, y, grad []float32)                       { eluBackGo(dst, y, grad) }
func softmax(x []float32)                                  { softmaxGo(x) }
func normalise(dst, x []float32) float32                   { return normaliseGo(dst, x) }
func normaliseBack(dst, y, grad []float32, factor float32) { normaliseBackGo(dst, y, grad, factor) }
func cellsForward(c *Cells)                                { cellsForwardGo(c) }
func cellsBackward(c, d *Cells)                            { cellsBackwardGo(c, d) }
func blend(dst, x []float32, keep, take float32)           { blendGo(dst, x, keep, take) }
func pack(dst []Half, x []float32, base float32)           { packGo(dst, x, base) }
func unpack(dst []float32, x []Half, base float32)         { unpackGo(dst, x, base) }
func addRowProduct(dst, x []float32, w *Weights)           { addRowProductGo(dst, x, w) }
func addReLUProduct(dst, x []float32, w *Weights)          { addReLUProductGo(dst, x, w) }
func distances(dst, x []Row, y *Row) float32               { return distancesGo(dst, x, y) }
func follow(offsets, roots []Row, rates []float32, changes *Row) {
	followGo(offsets, roots, rates, changes)
}
func squash(dst, x []float32, centre, scale float32)   { squashGo(dst, x, centre, scale) }
func slice(means *[3]float32, values, weights *Sample) { sliceGo(means, values, weights) }
func raise(dst, x []float32)                           { raiseGo(dst, x) }
func limit(x []float32, most float32)                  { limitGo(x, most) }
