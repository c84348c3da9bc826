// Package vector holds the single-precision loops of training and forecasting,
// for AVX2 and in portable Go. Each takes its length from its first slice.
package vector

// AddScaled adds scale times x to dst.
func AddScaled(dst, x []float32, scale float32) { addScaled(dst, x, scale) }

// Blend sets dst to keep times itself plus take times x.
func Blend(dst, x []float32, keep, take float32) { blend(dst, x, keep, take) }

// Raise sets dst to x where that is larger. A NaN in either leaves dst as it is.
func Raise(dst, x []float32) { raise(dst, x) }

// Limit keeps x within ±most.
func Limit(x []float32, most float32) { limit(x, most) }

// AddMul adds the products of x and y to dst.
func AddMul(dst, x, y []float32) { addMul(dst, x, y) }

// Dot returns the sum of the products of x and y.
func Dot(x, y []float32) float32 { return dot(x, y) }

// Sum adds up x.
func Sum(x []float32) (total float32) {
	for _, v := range x {
		total += v
	}
	return total
}

// Exp sets dst to the exponential of x, which is first limited to ±40.
func Exp(dst, x []float32) { exp(dst, x) }

// Sigmoid sets dst to the logistic function of x.
func Sigmoid(dst, x []float32) { sigmoid(dst, x) }

// Tanh sets dst to the hyperbolic tangent of x.
func Tanh(dst, x []float32) { tanh(dst, x) }

// ReLU sets dst to x where that is positive, and to 0 elsewhere.
func ReLU(dst, x []float32) { relu(dst, x) }

// ELU sets dst to x where that is positive, and to exp(x) − 1 elsewhere.
func ELU(dst, x []float32) { elu(dst, x) }

// SigmoidBack adds to dst the gradient of the input, given the output y and its gradient.
func SigmoidBack(dst, y, grad []float32) { sigmoidBack(dst, y, grad) }

// TanhBack is SigmoidBack for Tanh.
func TanhBack(dst, y, grad []float32) { tanhBack(dst, y, grad) }

// ReLUBack is SigmoidBack for ReLU.
func ReLUBack(dst, y, grad []float32) { reluBack(dst, y, grad) }

// ELUBack is SigmoidBack for ELU.
func ELUBack(dst, y, grad []float32) { eluBack(dst, y, grad) }

// Softmax turns x into weights that add up to 1.
func Softmax(x []float32) { softmax(x) }

// Normalise sets dst to x with a mean of 0 and a variance of 1, and returns the factor that it took.
func Normalise(dst, x []float32) float32 { return normalise(dst, x) }

// NormaliseBack is SigmoidBack for Normalise.
func NormaliseBack(dst, y, grad []float32, factor float32) { normaliseBack(dst, y, grad, factor) }

// Cells is one step of rows of LSTM cells, or the gradients of that step.
type Cells struct {
	Width          int
	Gates          []float32 // for each row: the input, forget, output and candidate gates
	Memory         []float32
	Next, Squashed []float32 // the next memory, and its tanh
	Hidden         []float32
}

// CellsForward activates the gates in place, and fills Next, Squashed and Hidden.
func CellsForward(c *Cells) { cellsForward(c) }

// CellsBackward adds to d's Gates and Memory, given its Hidden and Next.
func CellsBackward(c, d *Cells) { cellsBackward(c, d) }
