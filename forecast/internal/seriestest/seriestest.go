// Package seriestest drives a model by its public name, as a user's configuration does.
package seriestest

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

// Start is the time of the first step: a Monday, at midnight in UTC.
var Start = time.Date(2024, 3, 11, 0, 0, 0, 0, time.UTC)

// Run is a Series that counts in steps.
type Run struct {
	*forecast.Series
	t     testing.TB
	step  time.Duration
	steps int
}

// New starts a Series.
func New(t testing.TB, config forecast.Config) *Run {
	t.Helper()
	forecaster, err := forecast.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return &Run{Series: forecaster.NewSeries(), t: t, step: config.Step}
}

// Plain returns the settings of a model without seasonal adjustment, at a step of one minute.
func Plain(name string) forecast.Config {
	return forecast.Config{Model: name, Step: time.Minute, ModelOptions: map[string]string{"seasonal_adjustment": "none"}}
}

// Feed replays the next steps.
func (r *Run) Feed(values ...float64) *Run {
	r.t.Helper()
	for _, v := range values {
		if _, err := r.Replay(Start.Add(time.Duration(r.steps)*r.step), v); err != nil {
			r.t.Fatal(err)
		}
		r.steps++
	}
	return r
}

// Median returns the forecast for that many steps ahead.
func (r *Run) Median(ahead int) float64 { return r.Predict(time.Duration(ahead)*r.step, nil, nil) }

// MeanError feeds all values, and returns the mean absolute error of the forecasts issued from step from on.
func (r *Run) MeanError(values []float64, from, ahead int) float64 {
	r.t.Helper()
	r.Feed(values[:from]...)
	sum := 0.0
	for i := from; i+ahead < len(values); i++ {
		sum += math.Abs(r.Feed(values[i]).Median(ahead) - values[i+ahead])
	}
	return sum / float64(len(values)-ahead-from)
}
