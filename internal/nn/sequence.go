package nn

import "github.com/promcast/promcast/internal/vector"

// LayerNorm is Normalise, and then a learnt gain and bias for each column.
type LayerNorm struct {
	gain, bias *Tensor
}

// LayerNorm adds a layer whose gains start at 1.
func (p *Params) LayerNorm(width int) LayerNorm {
	l := LayerNorm{p.Uniform(1, width, 0), p.Uniform(1, width, 0)}
	for i := range l.gain.Data {
		l.gain.Data[i] = 1
	}
	return l
}

// Apply normalises each row of x.
func (l LayerNorm) Apply(t *Tape, x *Tensor) *Tensor {
	ones := t.Input(x.Rows, 1, t.onesColumn(x.Rows).Data[:x.Rows])
	return t.Add(t.Mul(t.Normalise(x), t.Affine(ones, l.gain, nil)), t.Affine(ones, l.bias, nil))
}

// Normalise gives each row a mean of 0 and a variance of 1.
func (t *Tape) Normalise(x *Tensor) *Tensor {
	out := t.result(x.Rows, x.Cols, x, nil, nil, func(_ *Tape, out *Tensor) {
		for i, factor := range out.saved {
			vector.NormaliseBack(out.a.gradRow(i), out.Row(i), out.gradRow(i), factor)
		}
	})
	out.saved = t.floats.zeroed(x.Rows)
	for i := range out.saved {
		out.saved[i] = vector.Normalise(out.Row(i), x.Row(i))
	}
	return out
}

// Conv is a convolution over three neighbouring positions. The ends of a
// sequence are repeated.
type Conv struct {
	taps Linear
}

// Conv adds a layer from in to out channels.
func (p *Params) Conv(in, out int) Conv { return Conv{p.Linear(3*in, out)} }

// Apply convolves each sequence of x.
func (c Conv) Apply(t *Tape, x *Tensor, sequences int) *Tensor {
	length := x.Rows / sequences
	neighbours := t.Positions(x, sequences, 3*length, func(i int) int { return min(max(i/3+i%3-1, 0), length-1) })
	return c.taps.Apply(t, t.Reshape(neighbours, 3*x.Cols))
}

// MaxPool halves each sequence: it takes the largest of three neighbours at
// every second position, counted back from the last.
func (t *Tape) MaxPool(x *Tensor, sequences int) *Tensor {
	length := x.Rows / sequences
	tap := func(offset int) *Tensor {
		return t.Positions(x, sequences, (length+1)/2, func(i int) int { return min(max(2*i+1-length%2+offset, 0), length-1) })
	}
	return t.Max(tap(0), t.Max(tap(-1), tap(1)))
}
