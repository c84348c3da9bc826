package nn

import "github.com/promcast/promcast/internal/vector"

// The layers here read a batch by time: the rows of one step, one for each
// sequence, lie together.

// LSTM is a layer of long short-term memory.
type LSTM struct {
	input     Linear
	recurrent *Tensor
}

// gates adds a layer to the input, forget, output and candidate gates of each
// cell. The forget gate starts open.
func (p *Params) gates(in, width int) Linear {
	l := p.Linear(in, 4*width)
	for i := range width {
		l.Bias.Data[width+i] = 1
	}
	return l
}

// LSTM adds a layer of width cells.
func (p *Params) LSTM(in, width int) LSTM { return LSTM{p.gates(in, width), p.Glorot(width, 4*width)} }

// Apply returns the hidden state at every step, running forwards or backwards.
func (l LSTM) Apply(t *Tape, x *Tensor, sequences int, backwards bool) *Tensor {
	inputs := l.input.Apply(t, x)
	out := t.result(x.Rows, l.recurrent.Rows, inputs, l.recurrent, nil, recurBack)
	out.sizes[0], out.sizes[1] = sequences, 1
	if backwards {
		out.sizes[1] = -1
	}
	// Nothing else reads inputs, so the gates are worked out in its place.
	out.saved = t.floats.zeroed(2*len(out.Data) + sequences*out.Cols)
	steps := recurrence{out}
	for n := range x.Rows / sequences {
		c := steps.cells(n, inputs.Data, out.Data, out.saved)
		if n > 0 {
			addProduct(t, vector.Dense(c.Gates, sequences, inputs.Cols), steps.at(out.values(), n-1), l.recurrent.values())
		}
		vector.CellsForward(&c)
	}
	return out
}

// recurrence is the output of an LSTM. Its steps count in the order in which they ran.
type recurrence struct{ *Tensor }

func (r recurrence) at(m vector.Matrix, n int) vector.Matrix {
	if r.sizes[1] < 0 {
		n = m.Rows/r.sizes[0] - 1 - n
	}
	return m.Block(n*r.sizes[0], r.sizes[0], 0, m.Cols)
}

// cells cuts one step out of all steps' values, or their gradients. Each step
// has two blocks of memories: the one that it starts from, and its squashed result.
func (r recurrence) cells(n int, gates, hidden, memories []float32) vector.Cells {
	size := r.sizes[0] * r.Cols
	memories = memories[2*n*size:]
	return vector.Cells{
		Width: r.Cols, Gates: r.at(vector.Dense(gates, r.Rows, 4*r.Cols), n).Data[:4*size], Hidden: r.at(vector.Dense(hidden, r.Rows, r.Cols), n).Data[:size],
		Memory: memories[:size], Squashed: memories[size : 2*size], Next: memories[2*size : 3*size],
	}
}

func recurBack(t *Tape, out *Tensor) {
	defer t.floats.release(t.floats.mark())
	steps, inputs, recurrent, sequences := recurrence{out}, out.a, out.b, out.sizes[0]
	dMemories, transposed := t.floats.zeroed(len(out.saved)), t.temporary(recurrent.Cols, recurrent.Rows)
	vector.Transpose(transposed.Data, recurrent.values())
	for n := out.Rows/sequences - 1; n >= 0; n-- {
		c, d := steps.cells(n, inputs.Data, out.Data, out.saved), steps.cells(n, inputs.Grad, out.Grad, dMemories)
		vector.CellsBackward(&c, &d)
		if n > 0 {
			dGates := vector.Dense(d.Gates, sequences, inputs.Cols)
			addProduct(t, steps.at(out.gradients(), n-1), dGates, transposed)
			addProduct(t, recurrent.gradients(), steps.at(out.values(), n-1).Transposed(), dGates)
		}
	}
}

// BiLSTM is a pair of layers that run in opposite directions.
type BiLSTM struct {
	forwards, backwards LSTM
}

// BiLSTM adds width cells for each direction.
func (p *Params) BiLSTM(in, width int) BiLSTM { return BiLSTM{p.LSTM(in, width), p.LSTM(in, width)} }

// Apply returns both hidden states at every step, side by side.
func (l BiLSTM) Apply(t *Tape, x *Tensor, sequences int) *Tensor {
	return t.Concat(l.forwards.Apply(t, x, sequences, false), l.backwards.Apply(t, x, sequences, true))
}

// GridLSTM is a layer of the two-dimensional Grid LSTM of Kalchbrenner,
// Danihelka and Graves: one cell along time and one along depth, each with its
// own memory, and both gated by the two hidden states together.
type GridLSTM struct {
	time  LSTM
	depth Linear
}

// GridLSTM adds a layer of width cells in each dimension.
func (p *Params) GridLSTM(width int) GridLSTM {
	return GridLSTM{p.LSTM(width, width), p.gates(2*width, width)}
}

// Apply takes the hidden states and memories from the layer below, and returns
// those for the layer above.
func (l GridLSTM) Apply(t *Tape, hidden, memory *Tensor, sequences int) (*Tensor, *Tensor) {
	// Nothing flows back from depth to time within a layer, so all of depth goes at once.
	states := l.time.Apply(t, hidden, sequences, false)
	earlier := t.Join(t.Zeros(sequences, states.Cols), t.RowRange(states, 0, states.Rows-sequences), 1)
	return t.lstmCell(l.depth.Apply(t, t.Concat(earlier, hidden)), memory)
}

// lstmCell takes the gates before their activations, and returns the next hidden state and memory.
func (t *Tape) lstmCell(gates, memory *Tensor) (*Tensor, *Tensor) {
	require(gates.Rows == memory.Rows && gates.Cols == 4*memory.Cols, "lstmCell", gates, memory)
	out := t.result(2*memory.Rows, memory.Cols, gates, memory, nil, func(_ *Tape, out *Tensor) {
		require(learns(out.a) && learns(out.b), "lstmCell with a constant", out.a, out.b)
		c, size := cellsOf(out), len(out.b.Data)
		vector.CellsBackward(&c, &vector.Cells{Gates: out.a.Grad, Memory: out.b.Grad, Hidden: out.Grad[:size], Next: out.Grad[size:]})
	})
	out.saved = t.floats.zeroed(5 * len(memory.Data))
	copy(out.saved, gates.Data)
	c := cellsOf(out)
	vector.CellsForward(&c)
	return t.RowRange(out, 0, memory.Rows), t.RowRange(out, memory.Rows, memory.Rows)
}

func cellsOf(out *Tensor) vector.Cells {
	size := len(out.b.Data)
	return vector.Cells{Width: out.Cols, Gates: out.saved[:4*size], Squashed: out.saved[4*size:], Memory: out.b.Data, Hidden: out.Data[:size], Next: out.Data[size:]}
}
