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

func expGo(dst, x []float32) {
	for i := range dst {
		dst[i] = exp32(x[i])
	}
}

func sigmoidGo(dst, x []float32) {
	for i := range dst {
		dst[i] = 1 / (1 + exp32(-x[i]))
	}
}

func tanhGo(dst, x []float32) {
	for i := range dst {
		dst[i] = 2/(1+exp32(-2*x[i])) - 1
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
