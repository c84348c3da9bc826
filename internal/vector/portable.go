package vector

import "math"

// The portable kernels. Each takes its length from its first slice.

// gemmGo adds a·b to c. The columns of b and of c must be adjacent.
func gemmGo(c, a, b Matrix) {
	for i := range c.Rows {
		sums, factors := c.Row(i), a.Data[i*a.RowStep:]
		k := 0
		for ; k+4 <= a.Cols; k += 4 {
			a0, a1, a2, a3 := factors[k*a.ColStep], factors[(k+1)*a.ColStep], factors[(k+2)*a.ColStep], factors[(k+3)*a.ColStep]
			b0, b1, b2, b3 := b.Row(k)[:len(sums)], b.Row(k + 1)[:len(sums)], b.Row(k + 2)[:len(sums)], b.Row(k + 3)[:len(sums)]
			for j := range sums {
				sums[j] += (a0*b0[j] + a1*b1[j]) + (a2*b2[j] + a3*b3[j])
			}
		}
		for ; k < a.Cols; k++ {
			addScaledGo(sums, b.Row(k), factors[k*a.ColStep])
		}
	}
}

// transposeGo writes the columns of m to dst, one after another.
func transposeGo(dst []float32, m Matrix) {
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			dst[j*m.Rows+i] = v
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
	mean := Sum(x) / float32(len(dst))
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
	mean, along := Sum(grad)/float32(len(dst)), dotGo(y, grad)/float32(len(dst))
	for i := range dst {
		dst[i] += factor * (grad[i] - mean - y[i]*along)
	}
}

// gatesOf returns where the four gates of the n-th cell are.
func (c *Cells) gatesOf(n int) (input, forget, output, candidate int) {
	input = n + n/c.Width*3*c.Width
	return input, input + c.Width, input + 2*c.Width, input + 3*c.Width
}

// cellsForwardGo activates the gates in place, and fills next, squashed and hidden.
func cellsForwardGo(c *Cells) {
	for n, memory := range c.Memory {
		i, f, o, g := c.gatesOf(n)
		c.Gates[i], c.Gates[f], c.Gates[o], c.Gates[g] = sigmoid32(c.Gates[i]), sigmoid32(c.Gates[f]), sigmoid32(c.Gates[o]), tanh32(c.Gates[g])
		c.Next[n] = c.Gates[f]*memory + c.Gates[i]*c.Gates[g]
		c.Squashed[n] = tanh32(c.Next[n])
		c.Hidden[n] = c.Gates[o] * c.Squashed[n]
	}
}

// cellsBackwardGo adds to d's gates and memory, given its hidden and next.
func cellsBackwardGo(c, d *Cells) {
	for n, squashed := range c.Squashed {
		i, f, o, g := c.gatesOf(n)
		input, forget, output, candidate := c.Gates[i], c.Gates[f], c.Gates[o], c.Gates[g]
		dNext := d.Next[n] + d.Hidden[n]*output*(1-squashed*squashed)
		d.Gates[i] += dNext * candidate * input * (1 - input)
		d.Gates[f] += dNext * c.Memory[n] * forget * (1 - forget)
		d.Gates[o] += d.Hidden[n] * squashed * output * (1 - output)
		d.Gates[g] += dNext * input * (1 - candidate*candidate)
		d.Memory[n] += dNext * forget
	}
}

func blendGo(dst, x []float32, keep, take float32) {
	for i, v := range dst {
		dst[i] = keep*v + take*x[i]
	}
}

func raiseGo(dst, x []float32) {
	for i := range dst {
		if x[i] > dst[i] {
			dst[i] = x[i]
		}
	}
}

func limitGo(x []float32, most float32) {
	for i, v := range x {
		x[i] = min(max(v, -most), most)
	}
}
