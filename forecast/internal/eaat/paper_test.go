package eaat

import (
	"math"
	"testing"

	"github.com/promcast/promcast/forecast/internal/arima"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// BenchmarkLookAhead shows what a transform of the whole series gives away. ARIMA forecasts
// every band, so that nothing else differs. The RMSE is that of the paper: on the last
// fifth, of the mean of the 20 forecasts that were made for each step.
func BenchmarkLookAhead(b *testing.B) {
	const span = 128
	values := testenv.Values(b, "google/2011_cpu")
	split := len(values) * 4 / 5
	w := findWavelets(values[:split], span)
	splitter := w.splitter(span)
	var whole, causal [][]float64
	for band := range bandCount {
		past := make([]float64, len(values))
		splitter.split(band, values, past[span-1:])
		whole, causal = append(whole, w.component(band, values)), append(causal, past)
	}
	b.ReportMetric(arimaError(b, values, split, values), "RMSE-no-bands")
	b.ReportMetric(arimaError(b, values, split, causal...), "RMSE-bands-of-the-past")
	b.ReportMetric(arimaError(b, values, split, whole...), "RMSE-bands-of-the-whole")
}

func arimaError(b *testing.B, values []float64, split int, bands ...[]float64) float64 {
	const input, output = 80, 20
	means, next := make([]float64, len(values)-split), make([]float64, output)
	for _, band := range bands {
		params, err := arima.Fit(b.Context(), band[split-arimaSamples:split])
		if err != nil {
			b.Fatal(err)
		}
		for origin := range means {
			params.Forecast(band[split+origin-input:split+origin], next)
			for i := origin; i < min(origin+output, len(means)); i++ {
				means[i] += next[i-origin] / float64(min(i+1, output))
			}
		}
	}
	squares := 0.0
	for i, mean := range means {
		squares += (mean - values[split+i]) * (mean - values[split+i])
	}
	return math.Sqrt(squares / float64(len(means)))
}
