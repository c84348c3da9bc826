package kalman

import "math"

// The parts of a workload's state. A value is level + deviation + noise.
const (
	level     = iota
	slope     // of the level
	deviation // a swing that dies away
	logit     // of the persistence: how much of the deviation outlasts a step
)

var valueRow = vector{level: 1, deviation: 1}

const (
	slopeDamping = 0.9
	logitMemory  = 0.99
	widestLogit  = 3
)

// workload is the state model, in units of the measurement noise. It is
// nonlinear because the state itself says how long a deviation lasts.
type workload struct {
	usualLogit float64
	noise      vector // variances
}

func (w *workload) persistence(x *vector) float64 {
	// A sigmoid onto (-1, 1) keeps every forecast stable. This one is cheaper than tanh.
	m := w.usualLogit + x[logit]
	return m / math.Sqrt(1+m*m)
}

func (w *workload) move(x vector) vector {
	return vector{
		level:     x[level] + slopeDamping*x[slope],
		slope:     slopeDamping * x[slope],
		deviation: w.persistence(&x) * x[deviation],
		logit:     logitMemory * x[logit],
	}
}

func (w *workload) jacobian(x vector) matrix {
	p := w.persistence(&x)
	rest := 1 - p*p
	return matrix{
		level:     {level: 1, slope: slopeDamping},
		slope:     {slope: slopeDamping},
		deviation: {deviation: p, logit: rest * math.Sqrt(rest) * x[deviation]},
		logit:     {logit: logitMemory},
	}
}

// unitFor returns the measurement noise at which the workload's changes from
// step to step have that mean square.
func (w *workload) unitFor(change float64) float64 {
	const damped = slopeDamping * slopeDamping
	own := 2 + w.noise[level] + w.noise[slope]*damped/(1-damped) + 2*w.noise[deviation]/(1+w.persistence(&vector{}))
	return max(math.Sqrt(change/own), 1e-6)
}

// start returns the estimate after a first measurement.
func (w *workload) start(measurement float64) estimate {
	b := estimate{mean: vector{level: measurement}}
	swing := w.noise[deviation] * (1 + w.usualLogit*w.usualLogit)
	b.disturb(&vector{level: 1, slope: w.noise[slope] / (1 - slopeDamping*slopeDamping), logit: w.noise[logit] / (1 - logitMemory*logitMemory)})
	b.covariance.addOuter(swing, &vector{level: 1, deviation: -1})
	return b
}
