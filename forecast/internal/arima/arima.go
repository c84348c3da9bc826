// Package arima fits and applies ARIMA(p,d,q) models without a season.
package arima

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	maxLags        = 5
	maxDifferences = 2
)

// Order counts the autoregressive terms, differences and moving-average terms.
type Order struct {
	P, D, Q int
	// Constant gives the differenced series a mean: with D = 1, a drift.
	Constant bool
}

// Params is a fitted model. The zero value forecasts zero.
type Params struct {
	Order
	AR, MA [maxLags]float64
	Mean   float64 // of the differenced series
}

// Forecast applies the model to history, oldest first and with NaN for gaps,
// and fills into with the steps that follow: NaN if history has no sample.
func (p *Params) Forecast(history, into []float64) {
	var m memory
	for _, v := range history {
		m.advance(p, refit.LimitSize(v))
	}
	for i := range into {
		into[i] = m.advance(p, math.NaN())
	}
}

// State saves or loads the model.
func (p *Params) State(c *codec.Codec) {
	c.Bounded(&p.P, maxLags)
	c.Bounded(&p.D, maxDifferences)
	c.Bounded(&p.Q, maxLags)
	c.Bool(&p.Constant)
	c.Floats(p.AR[:], p.MA[:])
	c.Float(&p.Mean)
}

// memory is what the recursion needs of the past, newest first.
type memory struct {
	samples    int                     // counted only until the differences are known
	integrals  [maxDifferences]float64 // the last value and the last difference
	deviations [maxLags]float64        // of the differenced series from its mean
	errs       [maxLags]float64
}

// advance takes one step and returns its value. A gap takes the forecast.
func (m *memory) advance(p *Params, value float64) float64 {
	if m.samples < max(p.D, 1) {
		return m.start(p, value)
	}
	expected := p.Mean
	for i, a := range p.AR[:p.P] {
		expected += a * m.deviations[i]
	}
	for i, b := range p.MA[:p.Q] {
		expected += b * m.errs[i]
	}
	difference := expected
	if math.IsNaN(value) {
		value = expected
		for i := p.D - 1; i >= 0; i-- {
			value += m.integrals[i]
			m.integrals[i] = value
		}
	} else {
		difference = value
		for i := range p.D {
			difference, m.integrals[i] = difference-m.integrals[i], difference
		}
	}
	refit.Push(m.deviations[:p.P], refit.Flush(difference-p.Mean))
	refit.Push(m.errs[:p.Q], refit.Flush(difference-expected))
	return value
}

func (m *memory) start(p *Params, value float64) float64 {
	switch {
	case m.samples == 0 && math.IsNaN(value):
		return value
	case math.IsNaN(value):
		return m.integrals[0]
	case m.samples == 1:
		m.integrals[1] = value - m.integrals[0]
	case p.D == 0:
		m.deviations[0] = value - p.Mean
	}
	m.integrals[0] = value
	m.samples++
	return value
}

func (m *memory) state(c *codec.Codec) {
	c.Bounded(&m.samples, maxDifferences)
	c.Floats(m.integrals[:], m.deviations[:], m.errs[:])
}
