package eaat

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/promcast/promcast/internal/testing/testenv"
)

// BenchmarkLookAhead shows what a transform of the whole series gives away. A linear
// model forecasts every band, so that nothing else differs. The RMSE is that of the paper:
// on the last fifth, of the mean of the 20 forecasts that were made for each step.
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
	b.ReportMetric(linearError(b, values, split, values), "RMSE-no-bands")
	b.ReportMetric(linearError(b, values, split, causal...), "RMSE-bands-of-the-past")
	b.ReportMetric(linearError(b, values, split, whole...), "RMSE-bands-of-the-whole")
}

func linearError(b *testing.B, values []float64, split int, bands ...[]float64) float64 {
	const input, output = 80, 20
	means, next := make([]float64, len(values)-split), make([]float64, output)
	for _, band := range bands {
		// Ridge regression from a window to the steps after it, both less the window's last value.
		const first, ridge = 256, 0.1
		changes := func(at, from, count int) *mat.VecDense {
			v := slices.Clone(band[at+from:][:count])
			floats.AddConst(-band[at-1], v)
			return mat.NewVecDense(count, v)
		}
		moments, products := mat.NewDense(input, input, nil), mat.NewDense(input, output, nil)
		for i := range input {
			moments.Set(i, i, ridge)
		}
		for at := first; at <= split-output; at++ {
			x := changes(at, -input, input)
			moments.RankOne(moments, 1, x, x)
			products.RankOne(products, 1, x, changes(at, 0, output))
		}
		var weights mat.Dense
		if err := weights.Solve(moments, products); err != nil {
			b.Fatal(err)
		}
		for origin := range means {
			mat.NewVecDense(output, next).MulVec(weights.T(), changes(split+origin, -input, input))
			floats.AddConst(band[split+origin-1], next)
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
