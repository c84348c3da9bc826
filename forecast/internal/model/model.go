// Package model holds the one contract that every forecaster meets.
package model

import (
	"context"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Model forecasts the median of one series. It is deterministic, works in any
// unit, and is used by one goroutine at a time.
type Model interface {
	// Observe takes every step once, in order and with none left out. The
	// value is finite, or NaN for a step that must carry no weight.
	Observe(index int64, value float64)
	// Predict returns the median for 1 to Env.Reach steps after the last one
	// observed, or NaN while the model cannot say. Calling it never changes a
	// later result.
	Predict(ahead int) float64
	// Fit returns the training that is due, or nil. It is not called again
	// until that Fit has finished. Only Finish may move the schedule, so that
	// a Fit that a restart loses falls due again.
	Fit() Fit
	// State saves or loads all that was learnt. Loading is into a new model.
	State(c *codec.Codec)
}

// Fit is training that owns a copy of its data, so that it can run while the
// model goes on observing.
type Fit interface {
	// Run trains, on any goroutine. It returns an error if it diverges or ctx ends.
	Run(ctx context.Context) error
	// Finish is called between steps with the outcome of Run. It installs the
	// new parameters or, after an error, keeps the last good ones.
	Finish(err error)
}

// Smoother is a Model that can serve as a prefilter for another.
type Smoother interface {
	// Smoothed estimates the last observed value without its noise.
	Smoothed() float64
}

// Mixture is a Model made of weighted members.
type Mixture interface {
	// Weights appends each member's share, at that horizon, to dst. The shares add up to 1.
	Weights(dst []Weight, ahead int) []Weight
}

// Weight is one member's share of a Mixture.
type Weight struct {
	Member string
	Share  float64
}

// Env is what a model knows of its series before the first sample.
type Env struct {
	Calendar *calendar.Calendar
	Reach    int // the farthest step that Predict is asked for
	Options  *Options
}

// Constructor builds a model. It reads every option that it knows from
// Env.Options, which records bad values and unknown keys.
type Constructor func(env Env) Model

// Online is embedded by models that learn in Observe alone.
type Online struct{}

// Fit implements Model.
func (Online) Fit() Fit { return nil }

// Quantiler is a Model that gives its own bands, and so needs no calibrator.
type Quantiler interface {
	// Peak returns the distribution of the highest value from one step
	// ahead to another. If they are equal, its median is what Predict returns.
	Peak(from, to int) bands.Band
}

// Follower is a Model that can track the level of a step without learning from it.
type Follower interface {
	// Follow takes the place of Observe for that step.
	Follow(index int64, value float64)
}

// Seasonal is a Model that learns seasons.
type Seasonal interface {
	// Seasons returns the periods in use, in steps, shortest first.
	Seasons() []int
}
