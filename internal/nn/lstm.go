package nn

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
	steps, width := x.Rows/sequences, l.recurrent.Rows
	inputs, states := l.input.Apply(t, x), t.collection(x.Rows, width)
	hidden, memory := t.Zeros(sequences, width), t.Zeros(sequences, width)
	for step := range steps {
		if backwards {
			step = steps - 1 - step
		}
		gates := t.Add(t.RowRange(inputs, step*sequences, sequences), t.Affine(hidden, l.recurrent, nil))
		hidden, memory = t.lstmCell(gates, memory)
		t.place(states, step*sequences, hidden)
	}
	return states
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

// collection returns a tensor for place to fill.
func (t *Tape) collection(rows, cols int) *Tensor {
	x := t.Zeros(rows, cols)
	if t.training {
		x.Grad = t.floats.zeroed(rows * cols)
	}
	return x
}

func (t *Tape) place(collection *Tensor, row int, x *Tensor) {
	slot := t.RowRange(collection, row, x.Rows)
	copy(slot.Data, x.Data)
	t.result(0, 0, x, slot, nil, func(_ *Tape, out *Tensor) { addScaled(out.a.Grad, out.b.Grad, 1) })
}

// cellRow cuts one row of gates, or of their gradients, into its parts.
func cellRow(gates []float32, row, width int) (input, forget, output, candidate []float32) {
	gates = gates[4*width*row:]
	return gates[:width], gates[width : 2*width], gates[2*width : 3*width], gates[3*width : 4*width]
}

// lstmCell takes the gates before their activations, and returns the next hidden state and memory.
func (t *Tape) lstmCell(gates, memory *Tensor) (*Tensor, *Tensor) {
	rows, width := memory.Rows, memory.Cols
	require(gates.Rows == rows && gates.Cols == 4*width, "lstmCell", gates, memory)
	out := t.result(2*rows, width, gates, memory, nil, lstmCellBack)
	out.saved = t.floats.zeroed(5 * rows * width)
	active, squashed := out.saved[:len(gates.Data)], out.saved[len(gates.Data):]
	hidden, next := t.RowRange(out, 0, rows), t.RowRange(out, rows, rows)
	for i := range rows {
		input, forget, _, candidate := cellRow(active, i, width)
		sigmoid(active[4*width*i:][:3*width], gates.Row(i))
		tanh(candidate, gates.Row(i)[3*width:])
		addMul(next.Row(i), forget, memory.Row(i))
		addMul(next.Row(i), input, candidate)
	}
	tanh(squashed, next.Data)
	for i := range rows {
		_, _, output, _ := cellRow(active, i, width)
		addMul(hidden.Row(i), output, squashed[i*width:])
	}
	return hidden, next
}

func lstmCellBack(t *Tape, out *Tensor) {
	gates, memory := out.a, out.b
	rows, width := memory.Rows, memory.Cols
	active, squashed := out.saved[:len(gates.Data)], out.saved[len(gates.Data):]
	dActive, dSquashed := t.floats.zeroed(4*width), t.floats.zeroed(width)
	dInput, dForget, dOutput, dCandidate := cellRow(dActive, 0, width)
	for i := range rows {
		input, forget, output, candidate := cellRow(active, i, width)
		dHidden, dNext := out.gradRow(i), out.gradRow(rows+i)
		clear(dActive)
		clear(dSquashed)
		addMul(dOutput, dHidden, squashed[i*width:])
		addMul(dSquashed, dHidden, output)
		tanhBack(dNext, squashed[i*width:], dSquashed)
		addMul(dInput, dNext, candidate)
		addMul(dForget, dNext, memory.Row(i))
		addMul(dCandidate, dNext, input)
		sigmoidBack(gates.gradRow(i)[:3*width], active[4*width*i:], dActive)
		tanhBack(gates.gradRow(i)[3*width:], candidate, dCandidate)
		if learns(memory) {
			addMul(memory.gradRow(i), dNext, forget)
		}
	}
}
