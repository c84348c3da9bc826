// Package refit makes a model of a method that is estimated on a trailing
// window now and then, and applied with fixed parameters in between.
package refit

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Limits of a window, in steps.
const (
	LeastWindow = 64
	MostWindow  = 100_000
)

const (
	leastSamples = 20 // in the window, for a fit
	leastWait    = 10 // samples between fits
)

// ErrDiverged is the outcome of a fit that gave no usable parameters.
var ErrDiverged = errors.New("the fit diverged")

// Fitted is a method with its parameters fixed. Observe and Predict are those of model.Model.
type Fitted interface {
	Observe(value float64)
	Predict(ahead int) float64
	State(c *codec.Codec)
}

// Method estimates an F.
type Method[F Fitted] interface {
	// Estimate returns an F that has observed values, which vary, start with a
	// sample, and have NaN for gaps. It may run on any goroutine.
	Estimate(ctx context.Context, values []float64) (F, error)
	// Blank returns an F to load state into.
	Blank() F
}

// Model is a model.Model that refits each time its history has grown by half,
// at least once a window, and soon after the series leaves the fitted range.
type Model[F Fitted] struct {
	method Method[F]
	window []float64 // a ring, indexed by step
	steps  int64
	known  int // samples in the window
	last   float64

	wait      int // samples until the next fit
	sinceFit  int
	low, high float64 // values outside these bring the next fit forward

	fitted F
	phase  int
}

// The phases of a Model.
const (
	unfitted = iota
	constant // the window did not vary, so there was nothing to estimate
	estimated
)

// New returns a Model that fits on the last window steps.
func New[F Fitted](method Method[F], window int) *Model[F] {
	return &Model[F]{method: method, window: numeric.Unknowns[float64](window), last: math.NaN()}
}

// Fitted returns the estimate in use, if there is one.
func (m *Model[F]) Fitted() (F, bool) { return m.fitted, m.phase == estimated }

// Last returns the last sample, or NaN.
func (m *Model[F]) Last() float64 { return m.last }

// Observe implements model.Model.
func (m *Model[F]) Observe(_ int64, value float64) {
	value = LimitSize(value)
	slot := &m.window[m.steps%int64(len(m.window))]
	if !math.IsNaN(*slot) {
		m.known--
	}
	*slot = value
	m.steps++
	if m.phase == estimated {
		m.fitted.Observe(value)
	}
	if math.IsNaN(value) {
		return
	}
	m.known++
	m.last = value
	m.sinceFit = min(m.sinceFit+1, len(m.window))
	if value < m.low || value > m.high {
		m.wait = min(m.wait, m.sinceFit+leastWait)
	}
}

// Predict implements model.Model.
func (m *Model[F]) Predict(ahead int) float64 {
	switch m.phase {
	case estimated:
		return m.fitted.Predict(ahead)
	case constant:
		return m.last
	}
	return math.NaN()
}

// Fit implements model.Model.
func (m *Model[F]) Fit() model.Fit {
	if m.sinceFit < m.wait || m.known < leastSamples {
		return nil
	}
	values := make([]float64, 0, len(m.window))
	for step := m.steps - int64(len(m.window)); step < m.steps; step++ {
		if v := m.at(step); len(values) > 0 || !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	known := Known(values)
	return &fit[F]{model: m, method: m.method, values: values, steps: m.steps,
		low: slices.Min(known), high: slices.Max(known)}
}

// at returns the value of a past step, or NaN if the window does not hold it.
func (m *Model[F]) at(step int64) float64 {
	if step < max(0, m.steps-int64(len(m.window))) {
		return math.NaN()
	}
	return m.window[step%int64(len(m.window))]
}

// State implements model.Model.
func (m *Model[F]) State(c *codec.Codec) {
	c.Floats(m.window)
	c.Int64(&m.steps)
	if m.steps < 0 || m.steps > math.MaxInt64/2 {
		m.steps = 0
		c.Fail(errors.New("state holds an impossible count of steps"))
	}
	c.Float(&m.last, &m.low, &m.high)
	c.Bounded(&m.wait, len(m.window))
	c.Bounded(&m.sinceFit, len(m.window))
	c.Bounded(&m.phase, estimated)
	if c.Loading() {
		m.known = len(Known(m.window[:min(m.steps, int64(len(m.window)))]))
		m.fitted = m.method.Blank()
	}
	if m.phase == estimated {
		m.fitted.State(c)
	}
}

type fit[F Fitted] struct {
	model     *Model[F]
	method    Method[F]
	values    []float64
	steps     int64
	low, high float64
	fitted    F
}

// varies tells variation from the rounding errors of a constant.
func (f *fit[F]) varies() bool {
	return f.high-f.low > 1e-13*max(math.Abs(f.low), math.Abs(f.high), 1e-100)
}

func (f *fit[F]) Run(ctx context.Context) (err error) {
	if err = ctx.Err(); err != nil || !f.varies() {
		return err
	}
	clipOutliers(f.values)
	if f.fitted, err = f.method.Estimate(ctx, f.values); err != nil {
		return err
	}
	if next := f.fitted.Predict(1); math.IsNaN(next) || math.IsInf(next, 0) {
		return ErrDiverged
	}
	return nil
}

func (f *fit[F]) Finish(err error) {
	m := f.model
	m.sinceFit, m.wait = 0, max(leastWait, m.known/2)
	if m.known == len(m.window) {
		m.wait = m.known
	}
	span := f.high - f.low
	m.low, m.high = f.low-span/2, f.high+span/2
	switch {
	case err != nil:
	case f.varies():
		for step := f.steps; step < m.steps; step++ {
			f.fitted.Observe(m.at(step))
		}
		m.fitted, m.phase = f.fitted, estimated
	default:
		m.phase = constant
	}
}
