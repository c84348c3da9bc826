package neural

import (
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/nn"
)

// interleave turns runs of rows into one row of each run at a time. It takes a
// batch stored by sequence to one stored by time, and back.
func interleave(t *nn.Tape, x *nn.Tensor, runs int) *nn.Tensor {
	return t.Positions(x, 1, x.Rows, func(i int) int { return i%runs*(x.Rows/runs) + i/runs })
}

// TPABiLSTM is a bidirectional LSTM under the temporal pattern attention of
// Shih et al.: equations 11 to 16 of the EAAT paper.
func TPABiLSTM(s Settings, o *model.Options) Architecture {
	filters, hidden, earlier := o.Int("tpa_filters", 32, 1, 256), 2*s.width, s.Input-1
	s.checkSize(o, 2)
	return Architecture{settings: s, quantiles: medianOnly, build: func(p *nn.Params) forward {
		lstm, kernels, score := p.BiLSTM(1, s.width), p.Glorot(filters, earlier), p.Glorot(hidden, filters)
		mix, head := p.Linear(hidden+filters, hidden), p.Head(hidden, s.Output)
		return func(t *nn.Tape, b batch) *nn.Tensor {
			states := lstm.Apply(t, interleave(t, b.values, b.size), b.size)
			last := t.RowRange(states, earlier*b.size, b.size)
			// A row for each filter, and a column for each hidden unit.
			patterns := t.ReLU(t.MatMulEach(kernels, filters, interleave(t, t.RowRange(states, 0, earlier*b.size), earlier)))
			weights := t.Sigmoid(t.MatMulEach(t.Affine(last, score, nil), 1, patterns))
			attended := t.Reshape(t.MatMulEach(patterns, filters, t.Reshape(weights, 1)), filters)
			return head.Apply(t, mix.Apply(t, t.Concat(last, t.Scale(attended, 1/float32(s.width)))))
		}
	}}
}

// GridLSTM is the bidirectional grid LSTM: Grid LSTM layers between two bidirectional ones.
func GridLSTM(s Settings, o *model.Options) Architecture {
	layers := o.Int("grid_layers", 1, 1, 6)
	s.checkSize(o, 4+2*layers)
	return Architecture{settings: s, quantiles: medianOnly, build: func(p *nn.Params) forward {
		below, above := p.BiLSTM(1, s.width), p.BiLSTM(2*s.width, s.width)
		toHidden, toMemory := p.Linear(2*s.width, s.width), p.Linear(2*s.width, s.width)
		grid, head := several(layers, func() nn.GridLSTM { return p.GridLSTM(s.width) }), p.Head(4*s.width, s.Output)
		return func(t *nn.Tape, b batch) *nn.Tensor {
			states := below.Apply(t, interleave(t, b.values, b.size), b.size)
			hidden, memory := toHidden.Apply(t, states), toMemory.Apply(t, states)
			for _, layer := range grid {
				hidden, memory = layer.Apply(t, hidden, memory, b.size)
			}
			states = above.Apply(t, t.Concat(hidden, memory), b.size)
			// The forward direction ends at the last step, and the backward one at the first.
			return head.Apply(t, t.Concat(t.RowRange(states, 0, b.size), t.RowRange(states, states.Rows-b.size, b.size)))
		}
	}}
}
