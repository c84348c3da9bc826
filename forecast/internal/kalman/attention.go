package kalman

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/lagged"
	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	attentionWidth = 4
	attentionRate  = 0.1
)

// attention is the paper's network without keys (equations 16 and 17). It gives
// each sample of a window a weight.
type attention struct {
	params                 *nn.Params
	input, positions       *nn.Tensor
	query, value           *nn.Tensor
	score, scoreByPosition *nn.Tensor
	unit                   float64 // of the inputs: the usual distance from a window's mean

	tape    nn.Tape
	weights []float64 // scratch
}

func newAttention(window int) *attention {
	p := nn.NewParams(1)
	a := &attention{
		params: p, weights: make([]float64, window),
		input: p.Uniform(1, attentionWidth, 0.3), positions: p.Uniform(window, attentionWidth, 1),
		query: p.Glorot(attentionWidth, attentionWidth), value: p.Glorot(attentionWidth, attentionWidth),
		score: p.Uniform(attentionWidth, 1, 0.05), scoreByPosition: p.Uniform(1, window, 0),
	}
	// Training starts from the newest sample, which is what the plain filter measures.
	a.scoreByPosition.Data[0] = float32(math.Log(float64(window))) + 1
	return a
}

// softmax maps rows of windows to rows of weights.
func (a *attention) softmax(t *nn.Tape, windows *nn.Tensor) *nn.Tensor {
	count, length := windows.Rows, windows.Cols
	embedded := t.Add(t.Affine(t.Reshape(windows, 1), a.input, nil), a.positions)
	affinity := t.MatMulEach(t.Affine(embedded, a.query, nil), length, t.Transpose(embedded, count))
	attended := t.MatMulEach(t.Softmax(affinity), length, t.Affine(embedded, a.value, nil))
	scores := t.Affine(t.Normalise(t.Add(embedded, attended)), a.score, nil)
	return t.Softmax(t.Add(t.Reshape(scores, length), a.scoreByPosition))
}

// encode writes a window as the network sees it, and returns its mean.
func (a *attention) encode(window []float64, into []float32) float64 {
	mean := stat.Mean(window, nil)
	for i, v := range window {
		into[i] = lagged.Single((v - mean) / a.unit)
	}
	return mean
}

// weigh returns weights that add up to 1, and last until the next call.
func (a *attention) weigh(window []float64) []float64 {
	a.tape.Reset()
	row := a.tape.Zeros(1, len(window))
	a.encode(window, row.Data)
	for i, w := range a.softmax(&a.tape, row).Data {
		a.weights[i] = float64(w)
	}
	floats.Scale(1/floats.Sum(a.weights), a.weights)
	return a.weights
}

// train makes the weighted sum of each window predict the sample after it.
func (a *attention) train(ctx context.Context, windows [][]float64, next []float64, updates int) error {
	squares := 0.0
	for i, w := range windows {
		distance := next[i] - stat.Mean(w, nil)
		squares += distance * distance
	}
	a.unit = max(math.Sqrt(squares/float64(len(windows))), 1e-9)
	examples := make([]lagged.Example, len(windows))
	for i, w := range windows {
		e := &examples[i]
		e.Inputs = make([]float32, len(w))
		e.Target = lagged.Single((next[i] - a.encode(w, e.Inputs)) / a.unit)
	}
	weightedSum := func(t *nn.Tape, rows *nn.Tensor) *nn.Tensor {
		return t.MatMulEach(a.softmax(t, rows), 1, t.Reshape(rows, 1))
	}
	return lagged.Train(ctx, a.params, weightedSum, examples, updates, attentionRate)
}

func (a *attention) state(c *codec.Codec) {
	a.params.State(c)
	c.Float(&a.unit)
}
