package forecast_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

// glitches are values by the hour at which they replace a sample.
type glitches map[int]float64

// feed runs a noisy wave with the glitches in it, or with gaps in their place.
func (g glitches) feed(r *run, asGaps bool) *run {
	values := noisy(0.05, wave)
	return r.until(100*time.Hour, func(since time.Duration) float64 {
		value := values(since)
		if glitch, ok := g[int(since.Hours())]; ok && asGaps {
			return math.NaN()
		} else if ok {
			return glitch
		}
		return value
	})
}

// learnt prints what the models, the bands, the report card, the burst detector and the limit say.
func (r *run) learnt() string {
	near, far, result := make([]float64, len(levels)), make([]float64, len(levels)), r.Result()
	r.Predict(r.step, levels, near)
	r.Predict(day, levels, far)
	return fmt.Sprint(near, far, r.ReportCard(r.step), result.Demand, result.Burst, result.Limit, r.Peak())
}

func TestAbsurdSamplesTeachNoMoreThanGaps(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		config.Limit = &forecast.Limit{Value: 200}
		for _, g := range []glitches{
			{0: 1e15, 20: -1e15, 60: 1e29, 61: 1e29, 90: -3},
			{0: -1e29, 1: -1e29, 3: 1e15, 50: 1e15, 52: 1e15, 95: 5000},
		} {
			got, want := g.feed(start(t, config), false), g.feed(start(t, config), true)
			// Samples that are held back still count towards the warm-up, so the bands start earlier.
			for _, ahead := range []time.Duration{time.Hour, day} {
				lower, median, upper := got.band(ahead)
				wantLower, wantMedian, wantUpper := want.band(ahead)
				if math.Abs(lower-wantLower)+math.Abs(median-wantMedian)+math.Abs(upper-wantUpper) > wantUpper {
					t.Errorf("after %v:\n%s\nafter gaps:\n%s", g, got.learnt(), want.learnt())
				}
			}
		}
		old := glitches{40: 1e15, 60: -1e29, 62: -1e29, 90: -3, 95: 5000}
		if got, want := old.feed(start(t, config), false).learnt(), old.feed(start(t, config), true).learnt(); got != want {
			t.Errorf("after %v:\n%s\nafter gaps:\n%s", old, got, want)
		}
	})
}

func TestAnIdleSeriesHasNoDemand(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		r := start(t, config).until(4*day, noisy(0.05, wave))
		r.until(7*day, func(time.Duration) float64 { return 0 }, func() {
			if demand := r.Result().Demand; r.now() >= 5*day+6*time.Hour && demand != 0 {
				t.Fatalf("demand is %g at %v", demand, r.now())
			}
		})
		if demand := r.add(3).Demand; demand < 3 {
			t.Errorf("a load of 3 has a demand of %g", demand)
		}
	})
}

func TestDemandAtAFarSample(t *testing.T) {
	steady := func() *run {
		return start(t, forecast.Config{Step: time.Minute, Limit: &forecast.Limit{Value: 500}}).until(3*time.Hour, noisy(0.02, wave))
	}
	// A counter's glitch stays in rate(x[5m]) for five steps.
	r := steady()
	for range 5 {
		if got := r.add(1e15); !got.Suspect || got.Observed != 1e15 || got.Demand > 100 || got.Limit.Likely == 0 {
			t.Errorf("a glitch gives %+v", got)
		}
	}
	below(t, "demand after the glitch", r.add(65).Demand, 100)

	r = steady()
	if got := r.add(50_000); !got.Suspect || got.Demand != 50_000 || got.Limit.Likely != 0 {
		t.Errorf("the first step of a jump gives %+v", got)
	}
	if got := r.restored().add(50_000); got.Suspect || !got.Burst {
		t.Errorf("its second step gives %+v", got)
	}

	r = steady().until(3*time.Hour+7*time.Minute, func(time.Duration) float64 { return 1e15 })
	within(t, "demand once an absurd level has lasted", r.Result().Demand, 1e15, 1e17)
}

func TestAJobOfOneStepIsTrustedFromItsThirdRun(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Hour})
	r.until(5*day, func(since time.Duration) float64 {
		if since%day == 6*time.Hour {
			return 1e7
		}
		return 100
	}, func() {
		if got, want := r.Result().Suspect, r.now()%day == 6*time.Hour && r.now() < 2*day; got != want {
			t.Errorf("at %v, Suspect is %v", r.now(), got)
		}
	})
	within(t, "the peak", r.Peak(), 1e7, 1e7)
}

func TestTheWeekendOfASeriesIsRestored(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Hour, Model: "mean-mlp", ModelOptions: map[string]string{"neural_updates": "10", "mean_mlp_width": "8"}})
	values := noisy(0.02, func(since time.Duration) float64 {
		if weekday := monday.Add(since).Weekday(); weekday == time.Friday || weekday == time.Saturday {
			return 30
		}
		return 100
	})
	r.until(18*day, values)
	if got, want := r.restored().outputs(), r.outputs(); got != want {
		t.Errorf("restored:\n%s\nunbroken:\n%s", got, want)
	}
}
