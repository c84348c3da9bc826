package nn

import (
	"math"
	"slices"

	"github.com/promcast/promcast/internal/vector"
)

func sameShape(a, b *Tensor) bool { return a.Rows == b.Rows && a.Cols == b.Cols }

// Add returns a + b. If b has fewer rows, it is repeated.
func (t *Tape) Add(a, b *Tensor) *Tensor { return t.addTimes(a, b, 1) }

// Sub returns a − b. If b has fewer rows, it is repeated.
func (t *Tape) Sub(a, b *Tensor) *Tensor { return t.addTimes(a, b, -1) }

func (t *Tape) addTimes(a, b *Tensor, scale float32) *Tensor {
	require(a.Cols == b.Cols && a.Rows%b.Rows == 0, "Add", a, b)
	out := t.result(a.Rows, a.Cols, a, b, nil, func(_ *Tape, out *Tensor) {
		if learns(out.a) {
			vector.AddScaled(out.a.Grad, out.Grad, 1)
		}
		for i := 0; learns(out.b) && i < len(out.Grad); i += len(out.b.Grad) {
			vector.AddScaled(out.b.Grad, out.Grad[i:], out.scalars[0])
		}
	})
	out.scalars[0] = scale
	copy(out.Data, a.Data)
	for i := 0; i < len(out.Data); i += len(b.Data) {
		vector.AddScaled(out.Data[i:i+len(b.Data)], b.Data, scale)
	}
	return out
}

// Mul multiplies element by element.
func (t *Tape) Mul(a, b *Tensor) *Tensor {
	require(sameShape(a, b), "Mul", a, b)
	out := t.result(a.Rows, a.Cols, a, b, nil, func(_ *Tape, out *Tensor) {
		if learns(out.a) {
			vector.AddMul(out.a.Grad, out.b.Data, out.Grad)
		}
		if learns(out.b) {
			vector.AddMul(out.b.Grad, out.a.Data, out.Grad)
		}
	})
	vector.AddMul(out.Data, a.Data, b.Data)
	return out
}

// Scale multiplies by a constant.
func (t *Tape) Scale(x *Tensor, scale float32) *Tensor {
	out := t.result(x.Rows, x.Cols, x, nil, nil, func(_ *Tape, out *Tensor) {
		vector.AddScaled(out.a.Grad, out.Grad, out.scalars[0])
	})
	out.scalars[0] = scale
	vector.AddScaled(out.Data, x.Data, scale)
	return out
}

// Min takes the smaller of each pair; a tie counts for a.
func (t *Tape) Min(a, b *Tensor) *Tensor {
	require(sameShape(a, b), "Min", a, b)
	both, indices := t.Reshape(t.Join(a, b, 1), 1), t.Indices(len(a.Data))
	for i, v := range a.Data {
		indices[i] = i
		if b.Data[i] < v {
			indices[i] += len(a.Data)
		}
	}
	return t.Reshape(t.Rows(both, indices), a.Cols)
}

// Max takes the larger of each pair; a tie counts for a. It runs on the vector
// kernels, and so is exact only to the precision of a − b.
func (t *Tape) Max(a, b *Tensor) *Tensor {
	return t.Add(a, t.ReLU(t.Sub(b, a)))
}

// Clamp limits each element to [least, most].
func (t *Tape) Clamp(x *Tensor, least, most float32) *Tensor {
	out := t.result(x.Rows, x.Cols, x, nil, nil, func(_ *Tape, out *Tensor) {
		for i, v := range out.a.Data {
			if v == out.Data[i] {
				out.a.Grad[i] += out.Grad[i]
			}
		}
	})
	for i, v := range x.Data {
		out.Data[i] = min(max(v, least), most)
	}
	return out
}

func (t *Tape) activate(x *Tensor, forward func(dst, x []float32), backward func(*Tape, *Tensor)) *Tensor {
	out := t.result(x.Rows, x.Cols, x, nil, nil, backward)
	forward(out.Data, x.Data)
	return out
}

// Exp is the exponential; it saturates beyond ±40.
func (t *Tape) Exp(x *Tensor) *Tensor {
	return t.activate(x, vector.Exp, func(_ *Tape, out *Tensor) { vector.AddMul(out.a.Grad, out.Data, out.Grad) })
}

// Sigmoid is the logistic function.
func (t *Tape) Sigmoid(x *Tensor) *Tensor {
	return t.activate(x, vector.Sigmoid, func(_ *Tape, out *Tensor) { vector.SigmoidBack(out.a.Grad, out.Data, out.Grad) })
}

// Tanh is the hyperbolic tangent.
func (t *Tape) Tanh(x *Tensor) *Tensor {
	return t.activate(x, vector.Tanh, func(_ *Tape, out *Tensor) { vector.TanhBack(out.a.Grad, out.Data, out.Grad) })
}

// ReLU is max(x, 0).
func (t *Tape) ReLU(x *Tensor) *Tensor {
	return t.activate(x, vector.ReLU, func(_ *Tape, out *Tensor) { vector.ReLUBack(out.a.Grad, out.Data, out.Grad) })
}

// ELU is x above 0, and exp(x) − 1 below.
func (t *Tape) ELU(x *Tensor) *Tensor {
	return t.activate(x, vector.ELU, func(_ *Tape, out *Tensor) { vector.ELUBack(out.a.Grad, out.Data, out.Grad) })
}

// Dropout zeroes that share of the elements while training, and scales up the rest.
func (t *Tape) Dropout(x *Tensor, rate float32) *Tensor {
	if !t.training || rate == 0 {
		return x
	}
	const resolution = 1 << 16
	mask := t.Zeros(x.Rows, x.Cols)
	for i := range mask.Data {
		if float32(t.below(resolution)) >= rate*resolution {
			mask.Data[i] = 1 / (1 - rate)
		}
	}
	return t.Mul(x, mask)
}

// Softmax turns each row into probabilities.
func (t *Tape) Softmax(x *Tensor) *Tensor {
	out := t.result(x.Rows, x.Cols, x, nil, nil, func(_ *Tape, out *Tensor) {
		for i := range out.Rows {
			softmaxBack(out.a.gradRow(i), out.Row(i), out.gradRow(i))
		}
	})
	copy(out.Data, x.Data)
	for i := range out.Rows {
		vector.Softmax(out.Row(i))
	}
	return out
}

func softmaxBack(dst, y, grad []float32) {
	vector.AddMul(dst, y, grad)
	vector.AddScaled(dst, y, -vector.Dot(y, grad))
}

// LogSoftmax is the logarithm of Softmax, without its loss of precision.
func (t *Tape) LogSoftmax(x *Tensor) *Tensor {
	out := t.result(x.Rows, x.Cols, x, nil, nil, func(_ *Tape, out *Tensor) {
		vector.AddScaled(out.a.Grad, out.Grad, 1)
		for i := range out.Rows {
			vector.AddScaled(out.a.gradRow(i), out.saved[i*out.Cols:], -vector.Sum(out.gradRow(i)))
		}
	})
	out.saved = t.floats.zeroed(len(x.Data))
	copy(out.saved, x.Data)
	for i := range out.Rows {
		probabilities := out.saved[i*x.Cols:][:x.Cols]
		vector.Softmax(probabilities)
		shift := slices.Max(x.Row(i)) - float32(math.Log(float64(slices.Max(probabilities))))
		for j, v := range x.Row(i) {
			out.Row(i)[j] = v - shift
		}
	}
	return out
}
