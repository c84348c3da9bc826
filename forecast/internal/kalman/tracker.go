package kalman

import (
	"math"

	"github.com/promcast/promcast/internal/storage/codec"
)

// An innovation of this many standard deviations of the noise would swamp the
// covariance with rounding errors, so the filter starts afresh.
const lostAt = 1e7

// tracker runs one filter on one stream of measurements.
type tracker struct {
	filter
	leastSquares bool

	workload workload
	unit     float64 // the standard deviation of the measurement noise
	started  bool
	estimate estimate
	row      vector // maps the state to a measurement
}

// step takes a measurement, or NaN, and returns the value that it had expected.
func (t *tracker) step(measurement float64) float64 {
	if t.started {
		t.propagate(&t.estimate, &t.workload)
		t.estimate.disturb(&t.workload.noise)
	}
	expected, z := t.value(&t.estimate.mean), measurement/t.unit
	if math.IsNaN(z) {
		return expected
	}
	if t.started && math.Abs(measurement-expected) < lostAt*t.unit {
		if variance := t.estimate.correct(&t.row, z); variance >= 1 && variance < lostAt*lostAt {
			t.afterCorrection(z)
			return expected
		}
	}
	t.estimate, t.row, t.started = t.workload.start(z), valueRow, true
	return expected
}

func (t *tracker) afterCorrection(z float64) {
	x := &t.estimate.mean
	x[logit] = min(max(x[logit], -widestLogit), widestLogit)
	if !t.leastSquares {
		return
	}
	// The paper's equation 13, z = h·x, has many solutions: take the one nearest
	// to valueRow, with a ridge for a state near zero.
	seen := vector{level: x[level], slope: x[slope], deviation: x[deviation]}
	ridge := 1 / (t.unit * t.unit) // the series' variance
	t.row = valueRow
	t.row.addScaled((z-valueRow.dot(x))/(seen.dot(&seen)+ridge), &seen)
}

func (t *tracker) value(x *vector) float64 { return t.unit * valueRow.dot(x) }

func (t *tracker) state(c *codec.Codec) {
	c.Float(&t.workload.usualLogit, &t.unit)
	c.Floats(t.workload.noise[:], t.row[:])
	c.Bool(&t.started)
	t.estimate.state(c)
}
