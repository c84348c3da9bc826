package nn

import (
	"math"
	"testing"
)

func column(t *Tape, values ...float32) *Tensor { return t.Input(len(values), 1, values) }

func TestOperationsGiveKnownValues(t *testing.T) {
	tape := &Tape{}
	x, y := column(tape, 1, 5, 2, 0), column(tape, 3, 3, -1, 0)
	ln3 := float32(math.Log(3))
	logits := tape.Input(2, 2, []float32{0, ln3, 500, 0})
	for name, c := range map[string]struct {
		got  *Tensor
		want []float32
	}{
		"Min":          {tape.Min(x, y), []float32{1, 3, -1, 0}},
		"Max":          {tape.Max(x, y), []float32{3, 5, 2, 0}},
		"Clamp":        {tape.Clamp(x, 1, 3), []float32{1, 3, 2, 1}},
		"Mean":         {tape.Mean(x), []float32{2}},
		"Join":         {tape.Join(x, y, 2), []float32{1, 5, 3, 3, 2, 0, -1, 0}},
		"Window":       {tape.Window(x, 2, 1, 2), []float32{5, 0, 0, 0}},
		"MaxPool":      {tape.MaxPool(x, 1), []float32{5, 2}},
		"Transpose":    {tape.Transpose(tape.Concat(x, y), 2), []float32{1, 5, 3, 3, 2, 0, -1, 0}},
		"Softmax":      {tape.Softmax(logits), []float32{0.25, 0.75, 1, 0}},
		"LogSoftmax":   {tape.LogSoftmax(logits), []float32{-2 * math.Ln2, ln3 - 2*math.Ln2, 0, -500}},
		"Gather":       {tape.Gather(logits, []int{1, 0}), []float32{ln3, 500}},
		"SquaredError": {tape.SquaredError(x, y.Data), []float32{17.0 / 4}},
		"QuantileLoss": {tape.QuantileLoss(x, y.Data, []float32{0.9}), []float32{(1.8 + 0.2 + 0.3) / 4}},
	} {
		near(t, name, c.got.Data, c.want)
	}
}

func TestAttention(t *testing.T) {
	tape := &Tape{}
	// With 2 queries ProbSparse keeps one, and the other takes the mean.
	queries, keys, values := column(tape, 50, -50), column(tape, 1, -1), column(tape, 10, 20)
	near(t, "full", tape.Attend(queries, keys, values, Attention{Sequences: 1, Heads: 1}).Data, []float32{10, 20})
	near(t, "sparse", tape.Attend(queries, keys, values, Attention{Sequences: 1, Heads: 1, Factor: 1}).Data, []float32{10, 15})
	near(t, "causal", tape.Attend(tape.Scale(queries, -1), keys, values, Attention{Sequences: 1, Heads: 1, Causal: true}).Data, []float32{10, 10})
}

// Leaving out queries whose scores are even changes nothing, so ProbSparse must find the others.
func TestProbSparseKeepsTheUnevenQueries(t *testing.T) {
	tape, p := &Tape{}, NewParams(1)
	queries, keys, values := tape.Zeros(40, 4), p.Uniform(40, 4, 1), p.Uniform(40, 4, 1)
	for _, row := range []int{3, 17, 39} {
		copy(queries.Row(row), p.Uniform(1, 4, 9).Data)
	}
	for _, causal := range []bool{false, true} {
		full, sparse := Attention{1, 2, causal, 0}, Attention{1, 2, causal, 1}
		near(t, "sparse", tape.Attend(queries, keys, values, sparse).Data, tape.Attend(queries, keys, values, full).Data)
	}
}

func TestAutoCorrelationRollsByTheLagThatMatches(t *testing.T) {
	tape := &Tape{}
	got := tape.AutoCorrelate(column(tape, 0, 0, 0, 20, 0), column(tape, 0, 20, 0, 0, 0), column(tape, 1, 2, 3, 4, 5), 1, 1)
	near(t, "rolled", got.Data, []float32{3, 4, 5, 1, 2})
}

func TestLSTMCell(t *testing.T) {
	tape := &Tape{}
	hidden, memory := tape.lstmCell(tape.Input(1, 4, []float32{30, 0, float32(math.Log(3)), -30}), column(tape, 4))
	near(t, "memory", memory.Data, []float32{1})
	near(t, "hidden", hidden.Data, []float32{float32(0.75 * math.Tanh(1))})
}
