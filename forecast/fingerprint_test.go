package forecast_test

import (
	"errors"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/promcast/promcast/forecast"
)

func TestRestoreGoesByTheEffectOfSettings(t *testing.T) {
	zone := func(name string) *time.Location {
		location, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		return location
	}
	hours := func(from, until float64) forecast.TimeRange {
		return forecast.TimeRange{Start: monday.Add(time.Duration(from * float64(time.Hour))), End: monday.Add(time.Duration(until * float64(time.Hour)))}
	}
	base := forecast.Config{
		Step: time.Hour, Members: []string{"kf", "ets"},
		Holidays: []time.Time{monday.Add(day), monday.Add(3 * day)}, Exclude: []forecast.TimeRange{hours(2, 6)},
	}
	saved := start(t, base).until(week, noisy(0.05, wave))
	for name, c := range map[string]struct {
		change func(*forecast.Config)
		keeps  bool
	}{
		"another name of UTC":       {func(c *forecast.Config) { c.Location = zone("Etc/UTC") }, true},
		"a zone that agrees so far": {func(c *forecast.Config) { c.Location = zone("Europe/London") }, true},
		"members in another order":  {func(c *forecast.Config) { c.Members = []string{"ets", "kf"} }, true},
		"defaults written out": {func(c *forecast.Config) {
			c.Model, c.Horizon, c.ModelOptions = "auto", time.Hour, map[string]string{"kalman_history": "01024"}
		}, true},
		"holidays in another order, twice, and long ago": {func(c *forecast.Config) {
			c.Holidays = []time.Time{monday.Add(3 * day), monday.Add(day), monday.Add(day), monday.Add(-week)}
		}, true},
		"the same steps excluded in other words": {func(c *forecast.Config) {
			c.Exclude = []forecast.TimeRange{hours(4, 5.5), hours(1.5, 4.5), hours(9.1, 9.9), hours(-9, -3), hours(200, 300)}
		}, true},
		"one more step excluded":     {func(c *forecast.Config) { c.Exclude = []forecast.TimeRange{hours(2, 7)} }, false},
		"holidays with the same sum": {func(c *forecast.Config) { c.Holidays = []time.Time{monday, monday.Add(4 * day)} }, false},
		"a member less":              {func(c *forecast.Config) { c.Members = []string{"kf"} }, false},
		"an option":                  {func(c *forecast.Config) { c.ModelOptions = map[string]string{"kalman_history": "200"} }, false},
		"a prefilter":                {func(c *forecast.Config) { c.Prefilter = "savgol" }, false},
		"a new limit":                {func(c *forecast.Config) { c.Limit = &forecast.Limit{Value: 500} }, false},
	} {
		config := base
		c.change(&config)
		series, err := start(t, config).forecaster.Restore(saved.saved())
		if c.keeps && err != nil || !c.keeps && !errors.Is(err, forecast.ErrIncompatible) {
			t.Errorf("%s: %v", name, err)
		} else if c.keeps && series.Predict(time.Hour, nil, nil) != saved.median(time.Hour) {
			t.Errorf("%s: the forecast has changed", name)
		}
	}
}
