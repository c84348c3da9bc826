// Package lagged trains a small network on rows of a series' last values.
package lagged

import (
	"context"
	"math/rand/v2"

	"github.com/promcast/promcast/internal/nn"
)

const (
	batch = 32
	// Every fifth example validates, so that both parts span the whole window.
	validateEvery = 5
	seed          = 1
	// Largest bounds the standardised numbers that a network sees.
	Largest = 20
)

// Windows returns every run of size values, each newest first, oldest run first.
func Windows(values []float64, size int) [][]float64 {
	reversed := make([]float64, len(values))
	for i, v := range values {
		reversed[len(values)-1-i] = v
	}
	var windows [][]float64
	for from := len(values) - size; from >= 0; from-- {
		windows = append(windows, reversed[from:from+size])
	}
	return windows
}

// Single brings a standardised number into the range of a network.
func Single(v float64) float32 { return float32(min(max(v, -Largest), Largest)) }

// Example is a row of inputs and the number to predict from it.
type Example struct {
	Inputs []float32
	Target float32
}

// Network maps rows of inputs to a column of predictions.
type Network func(t *nn.Tape, rows *nn.Tensor) *nn.Tensor

// Train lowers the squared error of a network over params, on two examples or
// more, and stops early when held-out examples no longer gain.
func Train(ctx context.Context, params *nn.Params, network Network, examples []Example, updates int, rate float64) error {
	var training, validation []Example
	for i, e := range examples {
		if i%validateEvery == 0 {
			validation = append(validation, e)
		} else {
			training = append(training, e)
		}
	}
	loss := func(t *nn.Tape, count int, example func(i int) Example) *nn.Tensor {
		rows, targets := t.Zeros(count, len(examples[0].Inputs)), t.Zeros(count, 1)
		for i := range count {
			e := example(i)
			copy(rows.Row(i), e.Inputs)
			targets.Data[i] = e.Target
		}
		return t.SquaredError(network(t, rows), targets.Data)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	return nn.Train(ctx, params, nn.Plan{
		Loss: func(t *nn.Tape) *nn.Tensor {
			return loss(t, batch, func(int) Example { return training[random.IntN(len(training))] })
		},
		Validate: func(t *nn.Tape) float64 {
			return float64(loss(t, len(validation), func(i int) Example { return validation[i] }).Data[0])
		},
		Updates: updates, Every: max(updates/5, 1), Patience: 2, Rate: rate, Seed: seed,
	})
}
