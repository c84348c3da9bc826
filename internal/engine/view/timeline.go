package view

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
)

// ErrTooManySeries means that the series of a Range do not fit in the memory for replays.
var ErrTooManySeries = errors.New("too many series to replay")

// Timeline gives the past and the future of series, for queries. A visit gets
// the place of a series in its Range, and the steps of each series oldest first.
// It must not keep what it is given, and its first error ends the call.
type Timeline interface {
	// Retired lists the series that are no longer served, but were seen since a time.
	Retired(forecastName string, since time.Time) []labels.Labels
	// Observed visits steps that have only their Time and Observed. It replays nothing.
	Observed(p Pacer, r Range, visit func(series int, step *Step) error) error
	// Replayed visits whole steps.
	Replayed(p Pacer, r Range, visit func(series int, step *Step) error) error
	// Path visits the forecast for each time to come, as one value for each of quantiles.
	Path(p Pacer, r Range, quantiles []float64, visit func(series int, unix int64, values []float64) error) error
}

// Pacer shares the CPU among requests, as a throttle.Ticket does.
type Pacer interface {
	Context() context.Context
	// Check must be called often, and with no lock that a step takes.
	Check() error
	// Wait runs something that blocks.
	Wait(func() error) error
}

// Range is some series of one forecast, and the steps from From to To, both included.
type Range struct {
	Forecast string
	Series   []labels.Labels
	From, To time.Time
}

// Step is what one step of a series showed; NaN is unknown.
type Step struct {
	Time                                                   int64 // Unix seconds
	Observed, Expected, Lower, Upper, AnomalyScore, Demand float64
	// Burst, AnomalyScore and a false Anomaly mean nothing unless Ready is set.
	Ready, Anomaly, Burst bool
}

// StepOf returns the part of a result that queries can ask for.
func StepOf(r *forecast.Result) Step {
	return Step{
		Time: r.Time.Unix(), Observed: r.Observed, Expected: r.Expected, Lower: r.Lower, Upper: r.Upper,
		AnomalyScore: r.AnomalyScore, Demand: r.Demand,
		Ready: r.Status.Ready(), Anomaly: rules.Abnormal(r), Burst: r.Burst,
	}
}
