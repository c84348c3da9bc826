package format1_test

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/storage/format1"
)

func restore(name string) *forecast.Series {
	return must(must(forecast.New(cases[name].config)).Restore(state(name)))
}

func TestARestoredSeriesCarriesOn(t *testing.T) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			series, old := restore(name), must(format1.Parse(state(name), c.config.Step)).Result
			if r := series.Result(); !r.Time.Equal(old.Time) || r.Samples != old.Samples || r.Demand != old.Demand || int(r.Status) != old.Status {
				t.Fatalf("the last result is %+v, want %+v", r, old)
			}
			series = must(must(forecast.New(c.config)).Restore(must(series.AppendBinary(nil))))
			var held, flagged, steps float64
			band := make([]float64, 2)
			for at := old.Time.Add(c.config.Step); at.Sub(saved) < day; at = at.Add(c.config.Step) {
				series.Predict(c.config.Step, []float64{0.05, 0.95}, band)
				r := must(series.Replay(at, c.value(at)))
				if r.Status&(forecast.WarmingUp|forecast.LearningDaily|forecast.Training) != 0 {
					t.Fatalf("after %v: %+v", at.Sub(saved), r)
				}
				if r.Anomaly {
					flagged++
				}
				if steps++; band[0] <= r.Observed && r.Observed <= band[1] {
					held++
				}
			}
			if flagged > 0 && flagged > 1.5*flaggedWithoutUpgrade(c) {
				t.Errorf("%g steps of the next day are abnormal", flagged)
			}
			if share := held / steps; share < 0.82 || share > 0.97 {
				t.Errorf("the 5-95%% band held %.0f%% of the next day", 100*share)
			}
		})
	}
}

// flaggedWithoutUpgrade counts the abnormal steps of the next day for a series that saw the real history.
func flaggedWithoutUpgrade(c savedCase) (flagged float64) {
	series := must(forecast.New(c.config)).NewSeries()
	for at := saved.Add(-min(c.history, 15*day)).Truncate(c.config.Step); at.Sub(saved) < day; at = at.Add(c.config.Step) {
		if must(series.Replay(at, c.value(at))).Anomaly && at.After(saved) {
			flagged++
		}
	}
	return flagged
}

func TestARestoredSeriesKnowsItsWeek(t *testing.T) {
	config := cases["traffic"].config
	config.Horizon = 2 * day
	series := must(must(forecast.New(config)).Restore(state("traffic")))
	// The last is noon on Saturday.
	for _, ahead := range []time.Duration{5 * time.Minute, time.Hour, 12 * time.Hour, 20 * time.Hour, 44 * time.Hour} {
		if got, want := series.Predict(ahead, nil, nil), usualTraffic(saved.Add(ahead)); !(math.Abs(got-want) < 0.07*want) {
			t.Errorf("%v ahead it forecasts %.0f, want %.0f", ahead, got, want)
		}
	}
}

func TestARestoredLimitKeepsItsDate(t *testing.T) {
	for _, name := range []string{"disk", "free-space"} {
		c, series := cases[name], restore(name)
		before := series.Result().Limit.Likely
		for _, after := range []time.Duration{c.config.Step, 12 * time.Hour} {
			at := series.Result().Time.Add(after)
			if left := must(series.Step(at, c.value(at))).Limit.Likely; !(math.Abs(left-before) < 2*day.Seconds()) {
				t.Errorf("%s: %.1f days were left, and %v later %.1f", name, before/day.Seconds(), after, left/day.Seconds())
			}
		}
	}
}

func TestOtherSettingsAreIncompatible(t *testing.T) {
	for name, change := range map[string]func(*forecast.Config){
		"step":      func(c *forecast.Config) { c.Step = time.Hour },
		"model":     func(c *forecast.Config) { c.Model = "ets" },
		"time zone": func(c *forecast.Config) { c.Location = time.UTC },
		"limit":     func(c *forecast.Config) { c.Limit = &forecast.Limit{Value: 1} },
		"holiday":   func(c *forecast.Config) { c.Holidays = []time.Time{saved.Add(-day)} },
	} {
		config := cases["traffic"].config
		change(&config)
		if _, err := must(forecast.New(config)).Restore(state("traffic")); !errors.Is(err, forecast.ErrIncompatible) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func BenchmarkRestore(b *testing.B) {
	for name, c := range cases {
		b.Run(name, func(b *testing.B) {
			forecaster, old := must(forecast.New(c.config)), state(name)
			for b.Loop() {
				must(forecaster.Restore(old))
			}
		})
	}
}
