package nn

import "math"

// The portable kernels. Each takes its length from its first slice.

// gemmGo adds a·b to c. The columns of b and of c must be adjacent.
func gemmGo(c, a, b matrix) {
	for i := range c.rows {
		sums, factors := c.row(i), a.data[i*a.rowStep:]
		k := 0
		for ; k+4 <= a.cols; k += 4 {
			a0, a1, a2, a3 := factors[k*a.colStep], factors[(k+1)*a.colStep], factors[(k+2)*a.colStep], factors[(k+3)*a.colStep]
			b0, b1, b2, b3 := b.row(k)[:len(sums)], b.row(k + 1)[:len(sums)], b.row(k + 2)[:len(sums)], b.row(k + 3)[:len(sums)]
			for j := range sums {
				sums[j] += (a0*b0[j] + a1*b1[j]) + (a2*b2[j] + a3*b3[j])
			}
		}
		for ; k < a.cols; k++ {
			addScaledGo(sums, b.row(k), factors[k*a.colStep])
		}
	}
}

// transposeGo writes the columns of m to dst, one after another.
func transposeGo(dst []float32, m matrix) {
	for i := range m.rows {
		for j, v := range m.row(i) {
			dst[j*m.rows+i] = v
		}
	}
}

func addScaledGo(dst, x []float32, scale float32) {
	for i := range dst {
		dst[i] += scale * x[i]
	}
}

func addMulGo(dst, x, y []float32) {
	for i := range dst {
		dst[i] += x[i] * y[i]
	}
}

func dotGo(x, y []float32) (sum float32) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// expLimit keeps exponentials and their products clear of overflow, and of
// denormal numbers, on which processors crawl.
const expLimit = 40

func exp32(x float32) float32 { return float32(math.Exp(float64(min(max(x, -expLimit), expLimit)))) }

func sigmoid32(x float32) float32 { return 1 / (1 + exp32(-x)) }
func tanh32(x float32) float32    { return 2*sigmoid32(2*x) - 1 }

func expGo(dst, x []float32) {
	for i := range dst {
		dst[i] = exp32(x[i])
	}
}

func sigmoidGo(dst, x []float32) {
	for i := range dst {
		dst[i] = sigmoid32(x[i])
	}
}

func tanhGo(dst, x []float32) {
	for i := range dst {
		dst[i] = tanh32(x[i])
	}
}

func reluGo(dst, x []float32) {
	for i := range dst {
		dst[i] = max(x[i], 0)
	}
}

func eluGo(dst, x []float32) {
	for i := range dst {
		dst[i] = max(x[i], 0) + (exp32(min(x[i], 0)) - 1)
	}
}

// Each backward kernel adds to dst the gradient of the input, given the
// activation's output y and the gradient of y.

func sigmoidBackGo(dst, y, grad []float32) {
	for i := range dst {
		dst[i] += grad[i] * (y[i] - y[i]*y[i])
	}
}

func tanhBackGo(dst, y, grad []float32) {
	for i := range dst {
		dst[i] += grad[i] * (1 - y[i]*y[i])
	}
}

func reluBackGo(dst, y, grad []float32) {
	for i := range dst {
		if y[i] > 0 {
			dst[i] += grad[i]
		}
	}
}

func eluBackGo(dst, y, grad []float32) {
	for i := range dst {
		dst[i] += grad[i] * (min(y[i], 0) + 1)
	}
}

// softmaxGo works in place.
func softmaxGo(x []float32) {
	var sum float32
	largest := x[0]
	for _, v := range x {
		largest = max(largest, v)
	}
	for i, v := range x {
		x[i] = exp32(v - largest)
		sum += x[i]
	}
	for i := range x {
		x[i] /= sum
	}
}

const varianceFloor = 1e-5

// normaliseGo gives x a mean of 0 and a variance of 1, and returns the factor that it took.
func normaliseGo(dst, x []float32) float32 {
	mean := sum(x) / float32(len(dst))
	for i := range dst {
		dst[i] = x[i] - mean
	}
	factor := 1 / float32(math.Sqrt(float64(dotGo(dst, dst)/float32(len(dst))+varianceFloor)))
	for i := range dst {
		dst[i] *= factor
	}
	return factor
}

func normaliseBackGo(dst, y, grad []float32, factor float32) {
	mean, along := sum(grad)/float32(len(dst)), dotGo(y, grad)/float32(len(dst))
	for i := range dst {
		dst[i] += factor * (grad[i] - mean - y[i]*along)
	}
}

// cells is one step of rows of LSTM cells, or the gradients of that step.
type cells struct {
	width          int
	gates          []float32 // for each row: the input, forget, output and candidate gates
	memory         []float32
	next, squashed []float32 // the next memory, and its tanh
	hidden         []float32
}

// gatesOf returns where the four gates of the n-th cell are.
func (c *cells) gatesOf(n int) (input, forget, output, candidate int) {
	input = n + n/c.width*3*c.width
	return input, input + c.width, input + 2*c.width, input + 3*c.width
}

// cellsForwardGo activates the gates in place, and fills next, squashed and hidden.
func cellsForwardGo(c *cells) {
	for n, memory := range c.memory {
		i, f, o, g := c.gatesOf(n)
		c.gates[i], c.gates[f], c.gates[o], c.gates[g] = sigmoid32(c.gates[i]), sigmoid32(c.gates[f]), sigmoid32(c.gates[o]), tanh32(c.gates[g])
		c.next[n] = c.gates[f]*memory + c.gates[i]*c.gates[g]
		c.squashed[n] = tanh32(c.next[n])
		c.hidden[n] = c.gates[o] * c.squashed[n]
	}
}

// cellsBackwardGo adds to d's gates and memory, given its hidden and next.
func cellsBackwardGo(c, d *cells) {
	for n, squashed := range c.squashed {
		i, f, o, g := c.gatesOf(n)
		input, forget, output, candidate := c.gates[i], c.gates[f], c.gates[o], c.gates[g]
		dNext := d.next[n] + d.hidden[n]*output*(1-squashed*squashed)
		d.gates[i] += dNext * candidate * input * (1 - input)
		d.gates[f] += dNext * c.memory[n] * forget * (1 - forget)
		d.gates[o] += d.hidden[n] * squashed * output * (1 - output)
		d.gates[g] += dNext * input * (1 - candidate*candidate)
		d.memory[n] += dNext * forget
	}
}
