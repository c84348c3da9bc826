package ensemble_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/seriestest"
)

// Each ensemble is worked out again from what its four members forecast under their own names.
func TestNamedEnsemblesCombineTheNamedMembers(t *testing.T) {
	const alpha = 0.1
	start := func(name string) *seriestest.Run { return seriestest.New(t, seriestest.Plain(name)) }
	naive := seriestest.New(t, forecast.Config{Model: "naive", Step: time.Minute})
	members := []*seriestest.Run{start("arima"), start("ets"), start("nnar"), naive}
	adaptive, mean, median := start("adaptive-ensemble"), start("mean-ensemble"), start("median-ensemble")
	forecasts, squared := make([]float64, len(members)), make([]float64, len(members))
	noise := fittest.Noise(1)
	for step, v := range fittest.Series(300, func(t float64) float64 { return 100 + 10*math.Sin(t) + noise() }) {
		var weighted, weights, sum float64
		for i, m := range members {
			if miss := v - forecasts[i]; !math.IsNaN(miss) {
				squared[i] = alpha*miss*miss + (1-alpha)*squared[i]
			}
			forecasts[i] = m.Feed(v).Median(1)
			weight := 1 / math.Sqrt(squared[i])
			weighted, weights, sum = weighted+weight*forecasts[i], weights+weight, sum+forecasts[i]
		}
		for _, e := range []*seriestest.Run{adaptive, mean, median} {
			e.Feed(v)
		}
		// By now the errors of the warm-up, which a Series does not show, are forgotten.
		if step >= 250 && !t.Failed() {
			sorted := slices.Sorted(slices.Values(forecasts))
			fittest.Near(t, "adaptive-ensemble", adaptive.Median(1), weighted/weights, 1e-4)
			fittest.Near(t, "mean-ensemble", mean.Median(1), sum/4, 1e-9)
			fittest.Near(t, "median-ensemble", median.Median(1), (sorted[1]+sorted[2])/2, 1e-9)
		}
	}
}

func TestNamedBaselines(t *testing.T) {
	// The last five samples have a mean of 6, a speed of 4 and an acceleration of 2.
	values := append(fittest.Series(40, func(t float64) float64 { return t / 2 }), 0, 1, 4, 9, 16, math.NaN())
	for name, want := range map[string]float64{"naive": 16, "stratos": 6 + 4*3 + 2*9/2} {
		r := seriestest.New(t, forecast.Config{Model: name, Step: time.Minute}).Feed(values...)
		fittest.Near(t, name, r.Median(3), want, 1e-12)
	}
}
