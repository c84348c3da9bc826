package forecast_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

// learnUntil is until with Learn, for the steps that have a value.
func (r *run) learnUntil(end time.Duration, values shape) *run {
	for ; r.next < end; r.next += r.step {
		if v := values(r.next); !math.IsNaN(v) {
			if fit := r.DueFit(); fit != nil {
				_ = fit.Run(r.Context())
			}
			if _, err := r.Learn(monday.Add(r.next), v); err != nil {
				r.Fatal(err)
			}
		}
	}
	return r
}

// hourlyUntil thins a series as an archive does with old history.
func hourlyUntil(end time.Duration, values shape) shape {
	return func(since time.Duration) float64 {
		if since < end && since%time.Hour != 0 {
			return math.NaN()
		}
		return values(since)
	}
}

func TestLearnLeadsToTheSameResultsAsReplay(t *testing.T) {
	for _, config := range []forecast.Config{{}, {Model: "ets"}, {Members: []string{"naive"}}} {
		config.Step, config.Limit = 5*time.Minute, &forecast.Limit{Value: 400}
		after := func(guardedStep func(*run, shape)) string {
			r, values := start(t, config), hourlyUntil(4*day, noisy(0.03, wave))
			guardedStep(r, values)
			result := r.until(9*day+3*time.Hour, values).Result()
			result.Status &^= forecast.Fallback
			lower, median, upper := r.band(time.Hour)
			return fmt.Sprint(result, lower, median, upper, r.median(20*time.Hour))
		}
		learnt := after(func(r *run, values shape) { r.learnUntil(9*day, values) })
		if stepped := after(func(*run, shape) {}); learnt != stepped {
			t.Errorf("%+v after Learn:\n%s\nafter Replay:\n%s", config, learnt, stepped)
		}
	}
}

func TestLearnFillsTheReportCard(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Minute}).learnUntil(15*day, noisy(0.03, wave))
	for _, ahead := range []time.Duration{time.Minute, time.Hour, day} {
		within(t, "the coverage at "+ahead.String(), r.ReportCard(ahead).Coverage, 0.8, 1)
	}
}

func TestThinnedHistoryDoesNotSpoilTheForecasts(t *testing.T) {
	const dense = 60 * day
	meanError := func(first time.Duration) float64 {
		r, values := start(t, forecast.Config{Step: time.Minute}), hourlyUntil(dense, noisy(0.03, quietWeekends))
		r.next = first
		return r.learnUntil(dense+3*day, values).meanError(dense+4*day, 15*time.Minute, values, quietWeekends)
	}
	below(t, "the error with thinned history, over that without", meanError(0)/meanError(dense), 1.2)
}

func BenchmarkLearn(b *testing.B) {
	for name, thinned := range map[string]time.Duration{"15 days": 0, "and a year by the hour": 365 * day} {
		b.Run(name, func(b *testing.B) {
			values := hourlyUntil(thinned, noisy(0.05, wave))
			for b.Loop() {
				start(b, forecast.Config{Step: time.Minute}).learnUntil(thinned+15*day, values)
			}
		})
	}
}
