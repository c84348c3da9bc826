package nn

import "testing"

// steps builds networks of the forecasters' kinds and default sizes, and returns their losses.
var steps = []struct {
	name  string
	build func(p *Params) func(*Tape) *Tensor
}{
	{"mlp", func(p *Params) func(*Tape) *Tensor {
		x, fan, taper, head := constant(64, 9), p.Linear(9, 64), p.Linear(64, 32), p.Head(32, 1)
		return func(t *Tape) *Tensor {
			return t.Mean(head.Apply(t, t.ReLU(taper.Apply(t, t.Dropout(t.ReLU(fan.Apply(t, x)), 0.1)))))
		}
	}},
	{"bilstm", func(p *Params) func(*Tape) *Tensor {
		x, layer := constant(16*80, 1), p.BiLSTM(1, 16)
		return func(t *Tape) *Tensor { return t.Mean(layer.Apply(t, x, 16)) }
	}},
	{"transformer", func(p *Params) func(*Tape) *Tensor {
		x, embed, norm := constant(16*80, 1), p.Conv(1, 16), p.LayerNorm(16)
		query, key, value, widen, narrow := p.Linear(16, 16), p.Linear(16, 16), p.Linear(16, 16), p.Linear(16, 32), p.Linear(32, 16)
		return func(t *Tape) *Tensor {
			h := embed.Apply(t, x, 16)
			mixed := t.Attend(query.Apply(t, h), key.Apply(t, h), value.Apply(t, h), Attention{Sequences: 16, Heads: 2, Factor: 3})
			h = norm.Apply(t, t.Add(h, mixed))
			return t.Mean(t.Add(h, narrow.Apply(t, t.ReLU(widen.Apply(t, h)))))
		}
	}},
}

func constant(rows, cols int) *Tensor {
	x := NewParams(2).Uniform(rows, cols, 1)
	x.Grad = nil
	return x
}

func trainingStep(tb testing.TB, build func(*Params) func(*Tape) *Tensor) func() {
	params := NewParams(1)
	loss := build(params)
	tape, adam := NewTrainingTape(1), NewAdam(params, 1e-6, 1)
	return func() {
		tape.Reset()
		tape.Backward(loss(tape))
		if err := adam.Step(); err != nil {
			tb.Fatal(err)
		}
	}
}

func TestTrainingStepDoesNotAllocate(t *testing.T) {
	for _, s := range steps {
		if allocations := testing.AllocsPerRun(3, trainingStep(t, s.build)); allocations != 0 {
			t.Errorf("%s: %g allocations a step", s.name, allocations)
		}
	}
}

// BenchmarkTrainingStep runs the same forward pass, backward pass and update
// with only the matrix product exchanged. Use -cpu=1: gonum spreads large
// products over goroutines.
func BenchmarkTrainingStep(b *testing.B) {
	own := addProduct
	defer func() { addProduct = own }()
	for _, s := range steps {
		run := func(b *testing.B) {
			step := trainingStep(b, s.build)
			step()
			for b.Loop() {
				step()
			}
		}
		addProduct = own
		b.Run(s.name+"/own", run)
		addProduct = blasProduct
		b.Run(s.name+"/gonum", run)
	}
}
