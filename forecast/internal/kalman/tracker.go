package kalman

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/lsq"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/codec"
)

// An innovation of this many standard deviations of the noise would swamp the
// covariance with rounding errors, so the filter starts afresh.
const lostAt = 1e7

// tracker runs one filter on one stream of measurements.
type tracker struct {
	propagate    propagation
	leastSquares bool

	workload workload
	unit     float64 // the standard deviation of the measurement noise
	started  bool
	belief   belief
	row      vector // maps the state to a measurement
}

// step takes a measurement, or NaN. It returns the value that it had expected,
// and the variance of that guess in units of the noise.
func (t *tracker) step(measurement float64) (expected, variance float64) {
	z := measurement / t.unit
	if t.started {
		t.propagate(&t.belief, &t.workload)
		t.belief.disturb(&t.workload.noise)
	}
	expected, variance = t.value(&t.belief.mean), 1
	if math.IsNaN(z) {
		return expected, variance
	}
	if t.started && math.Abs(measurement-expected) < lostAt*t.unit {
		if variance = t.belief.correct(&t.row, z); variance >= 1 && variance < lostAt*lostAt {
			t.settle(z)
			return expected, variance
		}
	}
	t.belief, t.row, t.started = t.workload.start(z), valueRow, true
	return expected, 1
}

func (t *tracker) settle(z float64) {
	x := &t.belief.mean
	x[mood] = min(max(x[mood], -widestMood), widestMood)
	if !t.leastSquares {
		return
	}
	// The paper's equation 13, z = h·x, has many solutions: take the one nearest
	// to valueRow, with a ridge for a state near zero.
	seen := vector{level: x[level], slope: x[slope], deviation: x[deviation]}
	ridge := 1 + 1/(t.unit*t.unit)
	t.row = valueRow
	t.row.addScaled((z-valueRow.dot(x))/(seen.dot(&seen)+ridge), &seen)
}

func (t *tracker) value(x *vector) float64 { return t.unit * valueRow.dot(x) }

// tune chooses the workload under which the basic filter, fed measurements,
// best predicts the next of values. Both are standardised and start with a sample.
func (t *tracker) tune(measurements, values []float64) {
	// The logarithms of three noises, relative to that of a measurement, and the usual mood.
	unknowns := []lsq.Param{{Start: -2, Least: -6, Most: 4}, {Start: -4, Least: -9, Most: 4}, {Start: 0, Least: -2, Most: 4}, {Start: 0.7, Least: -2, Most: 5}}
	var normalised float64
	residuals := func(x, errs []float64) bool {
		t.workload = workload{usualMood: x[3], noise: vector{
			level: math.Exp(2 * x[0]), slope: math.Exp(2 * x[1]), deviation: math.Exp(2 * x[2]),
			mood: moodVariance * (1 - moodMemory*moodMemory),
		}}
		trial := tracker{propagate: linear, workload: t.workload, unit: 1}
		trial.step(measurements[0])
		normalised = 0
		for i, z := range measurements[1:] {
			expected, variance := trial.step(z)
			errs[i] = 0
			if !math.IsNaN(z) {
				errs[i] = values[i+1] - expected
				normalised += (z - expected) * (z - expected) / variance
			}
		}
		return true
	}
	errs := make([]float64, len(values)-1)
	best, _ := lsq.Minimize(residuals, len(errs), unknowns)
	residuals(best, errs)
	t.unit = max(math.Sqrt(normalised/float64(len(refit.Known(values)))), 1e-5)
}

func (t *tracker) state(c *codec.Codec) {
	c.Float(&t.workload.usualMood, &t.unit)
	c.Floats(t.workload.noise[:], t.row[:])
	c.Bool(&t.started)
	t.belief.state(c)
}
