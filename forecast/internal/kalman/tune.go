package kalman

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/lsq"
	"github.com/promcast/promcast/forecast/internal/refit"
)

// unknowns are what tune estimates. Those of level, slope and deviation are the
// logarithm of that part's noise, as a multiple of the measurement noise.
var unknowns = []lsq.Param{
	level:     {Start: -2, Least: -6, Most: 4},
	slope:     {Start: -4, Least: -9, Most: 4},
	deviation: {Start: 0, Least: -2, Most: 4},
	logit:     {Start: 0.7, Least: -2, Most: 5}, // its usual value
	// The logarithm of the logit's spread, which the basic filter has no use for.
	size: {Start: -1, Least: -3, Most: 0.5},
}

func workloadOf(x []float64) workload {
	w := workload{usualLogit: x[logit]}
	for part := range logit {
		w.noise[part] = math.Exp(2 * x[part])
	}
	if len(x) > size {
		w.noise[logit] = math.Exp(2*x[size]) * (1 - logitMemory*logitMemory)
	}
	return w
}

// tune chooses the workload under which the filter, fed measurements, best
// predicts the next of values. Both are standardised and start with a sample.
// The extended filter stands in for those with sigma points, which cost more.
// It returns the sum of the squared errors.
func (t *tracker) tune(measurements, values []float64) float64 {
	propagate, params := extended, unknowns
	if !t.nonlinear {
		propagate, params = linear, unknowns[:size]
	}
	samples := float64(len(refit.Known(values)))
	change := meanSquaredChange(refit.Known(measurements))
	residuals := func(x, errs []float64) bool {
		trial := tracker{filter: filter{propagate: propagate}, workload: workloadOf(x)}
		trial.unit = trial.workload.unitFor(change)
		clear(errs)
		for i, z := range measurements {
			if expected := trial.step(z); i > 0 && !math.IsNaN(z) {
				errs[i] = values[i] - expected
			}
		}
		// A deviation that does not last is measurement noise by another name. This
		// small penalty calls it noise, so that the filter smooths it away.
		errs[0] = (x[deviation] - params[deviation].Least) * floats.Norm(errs, 2) / math.Sqrt(samples) / 2
		return true
	}
	best, squares := lsq.Minimize(residuals, len(values), params)
	t.workload = workloadOf(best)
	t.unit = t.workload.unitFor(change)
	return squares
}

func meanSquaredChange(samples []float64) float64 {
	distance := floats.Distance(samples[1:], samples[:len(samples)-1], 2)
	return distance * distance / float64(len(samples)-1)
}
