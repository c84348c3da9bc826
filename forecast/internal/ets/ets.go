// Package ets is exponential smoothing with additive errors, in the state-space
// form of Hyndman, Koehler, Snyder and Grose (2002).
package ets

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// smoother is a model and its state. Without a trend, beta and slope are 0;
// without damping, phi is 1; without a season, season has one element, 0.
type smoother struct {
	alpha, beta, gamma, phi float64

	level, slope float64
	season       []float64
	phase        int // of the next step
}

// advance takes one step and returns the error of its forecast: 0 for a gap.
func (s *smoother) advance(value float64) (err float64) {
	s.slope *= s.phi
	s.level += s.slope
	if !math.IsNaN(value) {
		seasonal := &s.season[s.phase]
		err = value - *seasonal - s.level
		s.level += s.alpha * err
		s.slope += s.beta * err
		*seasonal += s.gamma * err
	}
	if s.phase++; s.phase == len(s.season) {
		s.phase = 0
	}
	return err
}

func (s *smoother) Observe(value float64) {
	s.advance(value)
	s.level, s.slope = refit.Flush(s.level), refit.Flush(s.slope)
}

func (s *smoother) Predict(ahead int) float64 {
	steps := float64(ahead)
	if s.phi < 1 {
		steps = s.phi * (1 - math.Pow(s.phi, steps)) / (1 - s.phi)
	}
	return s.level + steps*s.slope + s.season[(s.phase+ahead-1)%len(s.season)]
}

func (s *smoother) State(c *codec.Codec) {
	c.Float(&s.alpha, &s.beta, &s.gamma, &s.phi, &s.level, &s.slope)
	extra := len(s.season) - 1
	c.Bounded(&extra, refit.MostWindow)
	if c.Loading() {
		s.season = make([]float64, extra+1)
	}
	c.Floats(s.season)
	c.Bounded(&s.phase, extra)
}

// rescale moves a smoother of standardised values to the series' unit.
func (s *smoother) rescale(scale refit.Scale) {
	s.level = scale.Raw(s.level)
	s.slope *= scale.Spread
	for i := range s.season {
		s.season[i] *= scale.Spread
	}
}
