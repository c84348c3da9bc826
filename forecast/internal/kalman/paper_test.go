package kalman

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// mackeyGlass integrates dx/dt = 0.2·x(t-30)/(1+x(t-30)¹⁰) - 0.1·x from x = 1.2
// in Euler steps of 0.1. It samples once a time unit, and adds noise 6 dB below the signal's variance.
func mackeyGlass(n int) []float64 {
	const perSample, delay, settling = 10, 300, 500
	x := slices.Repeat([]float64{1.2}, delay+1)
	for len(x) < (n+settling)*perSample {
		now, then := x[len(x)-1], x[len(x)-1-delay]
		x = append(x, now+(0.2*then/(1+math.Pow(then, 10))-0.1*now)/perSample)
	}
	clean := fittest.Series(n, func(t float64) float64 { return x[(int(t)+settling)*perSample] })
	noise, loudness := fittest.Noise(1), stat.StdDev(clean, nil)*math.Pow(10, -6.0/20)
	return fittest.Series(n, func(t float64) float64 { return clean[int(t)] + loudness*noise() })
}

// compare reports the paper's table I: the mean and standard deviation of the
// absolute error one step ahead, here after the first 500 steps.
func compare(b *testing.B, values []float64) {
	run := func(name string, forecasts func(b *testing.B) []float64) {
		b.Run(name, func(b *testing.B) {
			var mae, rmse float64
			for b.Loop() {
				mae, rmse = fittest.Errors(forecasts(b), values, 500)
			}
			b.ReportMetric(mae, "mean-error")
			b.ReportMetric(math.Sqrt(rmse*rmse-mae*mae), "sd-error")
		})
	}
	run("last-value", func(*testing.B) []float64 { return append([]float64{math.NaN()}, values...) })
	for _, name := range slices.Sorted(maps.Keys(variants)) {
		run(name, func(b *testing.B) []float64 { return fittest.Forecasts(b, build(name, nil), values) })
	}
	for _, name := range []string{"ekf-pca", "ukf-pca"} {
		run(name+"-least-squares", func(b *testing.B) []float64 {
			return fittest.Forecasts(b, build(name, map[string]string{"kalman_pca_method": "least_squares"}), values)
		})
	}
}

func BenchmarkMackeyGlass(b *testing.B) { compare(b, mackeyGlass(5000)) }
func BenchmarkCPU(b *testing.B)         { compare(b, testenv.Values(b, "google/2011_cpu")) }
