package nnar

import (
	"testing"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/lagged"
	"github.com/promcast/promcast/internal/nn"
)

func TestInferIsTheTrainedNetwork(t *testing.T) {
	var f fitted
	f.build(7)
	noise := fittest.Noise(1)
	weights := f.params.AppendWeights(nil)
	for i := range weights {
		weights[i] = float32(noise() / 2)
	}
	f.params.SetWeights(weights)
	var tape nn.Tape
	lags, row := fittest.Series(7, func(float64) float64 { return noise() }), tape.Zeros(1, 7)
	for i, v := range lags {
		row.Data[i] = lagged.Single(v)
	}
	fittest.Near(t, "output", f.infer(lags), float64(f.network(&tape, row).Data[0]), 1e-4)
}

func TestAutoregressFindsOrderAndCoefficients(t *testing.T) {
	noise := fittest.Noise(2)
	var x1, x2 float64
	got := autoregress(fittest.Series(5000, func(float64) float64 {
		x1, x2 = 1.2*x1-0.5*x2+noise(), x1
		return x1
	}), 8)
	if len(got) != 2 {
		t.Fatalf("coefficients are %v", got)
	}
	fittest.Near(t, "first", got[0], 1.2, 0.03)
	fittest.Near(t, "second", got[1], -0.5, 0.03)
}
