//go:build !amd64 || purego

package nn

func gemm(c, a, b matrix)                                  { gemmGo(c, a, b) }
func transpose(dst []float32, m matrix)                    { transposeGo(dst, m) }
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
func cellsForward(c *cells)                                { cellsForwardGo(c) }
func cellsBackward(c, d *cells)                            { cellsBackwardGo(c, d) }
