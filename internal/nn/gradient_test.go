package nn

import (
	"math"
	"testing"

	"github.com/promcast/promcast/internal/vector"
)

type operation struct {
	shapes [][2]int
	apply  func(t *Tape, x []*Tensor) *Tensor
}

func unary(apply func(*Tape, *Tensor) *Tensor) operation {
	return operation{[][2]int{{6, 11}}, func(t *Tape, x []*Tensor) *Tensor { return apply(t, x[0]) }}
}

func binary(rows, cols int, apply func(t *Tape, a, b *Tensor) *Tensor) operation {
	return operation{[][2]int{{6, 11}, {rows, cols}}, func(t *Tape, x []*Tensor) *Tensor { return apply(t, x[0], x[1]) }}
}

func attention(queries, keys int, a Attention) operation {
	a.Sequences, a.Heads = 2, 2
	return operation{[][2]int{{2 * queries, 6}, {2 * keys, 6}, {2 * keys, 6}}, func(t *Tape, x []*Tensor) *Tensor { return t.Attend(x[0], x[1], x[2], a) }}
}

func operations() map[string]operation {
	nan := float32(math.NaN())
	return map[string]operation{
		"Affine":                  {[][2]int{{7, 5}, {5, 19}, {1, 19}}, func(t *Tape, x []*Tensor) *Tensor { return t.Affine(x[0], x[1], x[2]) }},
		"MatMulEach":              binary(22, 9, func(t *Tape, a, b *Tensor) *Tensor { return t.MatMulEach(a, 3, b) }),
		"MatMulEach shared":       binary(22, 9, func(t *Tape, a, b *Tensor) *Tensor { return t.MatMulEach(a, 6, b) }),
		"Add":                     binary(6, 11, (*Tape).Add),
		"Sub repeated":            binary(2, 11, (*Tape).Sub),
		"Mul":                     binary(6, 11, (*Tape).Mul),
		"Min":                     binary(6, 11, (*Tape).Min),
		"Max":                     binary(6, 11, (*Tape).Max),
		"Concat":                  binary(6, 3, (*Tape).Concat),
		"Join":                    binary(4, 11, func(t *Tape, a, b *Tensor) *Tensor { return t.Join(a, b, 2) }),
		"Exp":                     unary((*Tape).Exp),
		"Sigmoid":                 unary((*Tape).Sigmoid),
		"Tanh":                    unary((*Tape).Tanh),
		"ReLU":                    unary((*Tape).ReLU),
		"ELU":                     unary((*Tape).ELU),
		"Softmax":                 unary((*Tape).Softmax),
		"LogSoftmax":              unary((*Tape).LogSoftmax),
		"Mean":                    unary((*Tape).Mean),
		"Scale":                   unary(func(t *Tape, x *Tensor) *Tensor { return t.Scale(x, -3) }),
		"Clamp":                   unary(func(t *Tape, x *Tensor) *Tensor { return t.Clamp(x, -0.5, 0.5) }),
		"Dropout":                 unary(func(t *Tape, x *Tensor) *Tensor { return t.Dropout(x, 0.3) }),
		"Reshape":                 unary(func(t *Tape, x *Tensor) *Tensor { return t.Reshape(x, 3) }),
		"RowRange":                unary(func(t *Tape, x *Tensor) *Tensor { return t.RowRange(x, 2, 3) }),
		"Rows":                    unary(func(t *Tape, x *Tensor) *Tensor { return t.Rows(x, []int{4, -1, 4, 0}) }),
		"Window":                  unary(func(t *Tape, x *Tensor) *Tensor { return t.Window(x, 2, 1, 4) }),
		"Gather":                  unary(func(t *Tape, x *Tensor) *Tensor { return t.Gather(x, []int{0, 10, 3, 3, 7, 1}) }),
		"Transpose":               unary(func(t *Tape, x *Tensor) *Tensor { return t.Transpose(x, 2) }),
		"Normalise":               unary((*Tape).Normalise),
		"Normalise whole vectors": {[][2]int{{3, 16}}, func(t *Tape, x []*Tensor) *Tensor { return t.Normalise(x[0]) }},
		"MaxPool":                 unary(func(t *Tape, x *Tensor) *Tensor { return t.MaxPool(x, 2) }),
		"Attend":                  attention(6, 9, Attention{}),
		"Attend causal":           attention(9, 9, Attention{Causal: true}),
		"Attend sparse":           attention(6, 9, Attention{Factor: 1}),
		"Attend sparse causal":    attention(9, 9, Attention{Factor: 1, Causal: true}),
		"AutoCorrelate": {[][2]int{{10, 2}, {10, 2}, {10, 2}}, func(t *Tape, x []*Tensor) *Tensor {
			return t.AutoCorrelate(t.Scale(x[0], 10), x[1], x[2], 2, 1)
		}},
		"SquaredError": {[][2]int{{2, 2}}, func(t *Tape, x []*Tensor) *Tensor {
			return t.SquaredError(x[0], []float32{1, nan, -2, 0})
		}},
		"QuantileLoss": {[][2]int{{3, 3}}, func(t *Tape, x []*Tensor) *Tensor {
			return t.QuantileLoss(x[0], []float32{2, nan, -2}, []float32{0.1, 0.5, 0.9})
		}},
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	for name, op := range operations() {
		t.Run(name, func(t *testing.T) {
			params := NewParams(4)
			for _, shape := range op.shapes {
				params.Uniform(shape[0], shape[1], 1)
			}
			// Evenly spaced values, shuffled, keep a nudge from crossing a kink.
			values := params.AppendWeights(nil)
			for i, rank := range params.random.Perm(len(values)) {
				values[i] = 2*(float32(rank)+0.25)/float32(len(values)) - 1
			}
			params.SetWeights(values)
			checkGradients(t, params, func(tape *Tape) *Tensor { return op.apply(tape, params.tensors) })
		})
	}
}

func TestLayerGradientsMatchFiniteDifferences(t *testing.T) {
	type layer = func(*Tape, *Tensor) *Tensor
	for name, build := range map[string]func(p *Params) layer{
		"LayerNorm": func(p *Params) layer { return p.LayerNorm(3).Apply },
		"Conv": func(p *Params) layer {
			l := p.Conv(3, 2)
			return func(t *Tape, x *Tensor) *Tensor { return l.Apply(t, x, 2) }
		},
		"BiLSTM": func(p *Params) layer {
			l := p.BiLSTM(3, 16)
			return func(t *Tape, x *Tensor) *Tensor { return l.Apply(t, x, 2) }
		},
		"GridLSTM": func(p *Params) layer {
			l, memory := p.GridLSTM(3), p.Uniform(8, 3, 1)
			return func(t *Tape, x *Tensor) *Tensor { return t.Concat(l.Apply(t, x, memory, 2)) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			params := NewParams(3)
			x, apply := params.Uniform(8, 3, 1), build(params)
			checkGradients(t, params, func(tape *Tape) *Tensor { return apply(tape, x) })
		})
	}
}

// checkGradients differentiates a random mix of the outputs twice, so that an
// operation that overwrites a gradient instead of adding to it fails too.
func checkGradients(t *testing.T, params *Params, apply func(*Tape) *Tensor) {
	t.Helper()
	run := func(backward bool) (total float64) {
		tape := NewTrainingTape(1)
		out := apply(tape)
		mix := NewParams(9).Uniform(len(out.Data), 1, 1)
		if backward {
			tape.Backward(tape.Affine(tape.Reshape(out, mix.Rows), mix, nil))
		}
		for i, v := range out.Data {
			total += float64(v) * float64(mix.Data[i])
		}
		return total
	}
	run(true)
	run(true)
	const nudge = 1e-3
	for n, x := range params.tensors {
		if vector.Dot(x.Grad, x.Grad) == 0 {
			t.Errorf("operand %d got no gradient", n)
		}
		for i, v := range x.Data {
			x.Data[i] = v + nudge
			above := run(false)
			x.Data[i] = v - nudge
			want := (above - run(false)) / (2 * nudge)
			x.Data[i] = v
			if got := float64(x.Grad[i]) / 2; !(math.Abs(got-want) <= 2e-3+0.01*math.Abs(want)) {
				t.Fatalf("operand %d, element %d: gradient is %g, want %g", n, i, got, want)
			}
		}
	}
}
