// Package compose builds models out of models. Each composite has the contract of its parts.
package compose

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Prefilter smooths each value before a model sees it.
type Prefilter struct {
	filter model.Model
}

// NewPrefilter wraps a model that is also a model.Smoother.
func NewPrefilter(filter model.Model) *Prefilter { return &Prefilter{filter} }

// Smooth takes every step once. A gap stays a gap, and a value passes as it is
// while the filter has no estimate.
func (p *Prefilter) Smooth(index int64, value float64) float64 {
	p.filter.Observe(index, value)
	if smoothed := p.Smoothed(); numeric.Known(value) && numeric.Known(smoothed) && !math.IsInf(smoothed, 0) {
		return smoothed
	}
	return value
}

// Smoothed implements model.Smoother.
func (p *Prefilter) Smoothed() float64 { return p.filter.(model.Smoother).Smoothed() }

// Fit returns the filter's training that is due, or nil.
func (p *Prefilter) Fit() model.Fit { return p.filter.Fit() }

// State saves or loads the filter.
func (p *Prefilter) State(c *codec.Codec) { p.filter.State(c) }
