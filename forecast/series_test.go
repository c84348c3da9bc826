package forecast_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

func TestBadSettingsAreNamed(t *testing.T) {
	for want, config := range map[string]forecast.Config{
		"step is 1.5s":             {Step: 1500 * time.Millisecond},
		"horizon is 2400h":         {Step: time.Hour, Horizon: 100 * day},
		"at most 100000 steps":     {Step: time.Second, Horizon: 2 * day},
		"scaling quantile is 1":    {Step: time.Minute, DemandQuantile: 1},
		"sensitivity is NaN":       {Step: time.Minute, Sensitivity: math.NaN()},
		"but must be a finite":     {Step: time.Minute, Limit: &forecast.Limit{Value: math.Inf(1)}},
		"must end after it":        {Step: time.Minute, Exclude: []forecast.TimeRange{{Start: monday, End: monday}}},
		`unknown model "prophet"`:  {Step: time.Minute, Model: "prophet"},
		`unknown prefilter "ets"`:  {Step: time.Minute, Prefilter: "ets"},
		"only the model auto":      {Step: time.Minute, Model: "kf", Members: []string{"ets"}},
		"ets is listed twice":      {Step: time.Minute, Members: []string{"ets", "ets"}},
		`unknown model option "x"`: {Step: time.Minute, ModelOptions: map[string]string{"x": "1"}},
	} {
		if _, err := forecast.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestTimeMustMoveForward(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Minute}).until(time.Hour, wave)
	before := r.saved()
	for _, at := range []time.Time{monday, monday.Add(r.now() + time.Second), {}, monday.AddDate(20000, 0, 0)} {
		if _, err := r.Step(at, 1); err == nil {
			t.Errorf("a step at %v was accepted", at)
		}
	}
	if !slices.Equal(r.saved(), before) {
		t.Error("a refused step changed the series")
	}
}

func TestEveryKindOfGapIsTheSame(t *testing.T) {
	after := func(gap func(*run)) string {
		values := noisy(0.02, wave)
		r := start(t, forecast.Config{Step: time.Minute}).until(3*time.Hour, values)
		for range 20 {
			gap(r)
		}
		return r.until(4*time.Hour, values).outputs()
	}
	skipped := after(func(r *run) { r.next += r.step })
	for _, value := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1e300} {
		if got := after(func(r *run) { r.add(value) }); got != skipped {
			t.Errorf("after %v:\n%s\nafter skipped steps:\n%s", value, got, skipped)
		}
	}
}

func TestStatusSaysWhatIsLacking(t *testing.T) {
	r := start(t, forecast.Config{Step: 10 * time.Minute})
	expect := func(want ...string) {
		t.Helper()
		if got := (r.Result().Status &^ forecast.Fallback).Reasons(); !slices.Equal(got, want) {
			t.Errorf("at %v the status is %v, want %v", r.now(), got, want)
		}
	}
	r.until(time.Hour, wave)
	expect("warming_up", "learning_daily", "learning_weekly")
	if waits := r.Explain().Waits; waits[0] != (forecast.Wait{Reason: forecast.WarmingUp, Left: 4 * time.Hour}) {
		t.Errorf("waits are %v", waits)
	}
	r.until(2*day, wave)
	expect("learning_weekly")
	r.until(2*week, wave)
	expect()
	r.until(2*week+time.Hour, func(time.Duration) float64 { return math.NaN() })
	expect("stale")
	r.add(100)
	expect()
}

func TestSeasonsSurviveAGapOfDays(t *testing.T) {
	r := start(t, forecast.Config{Step: 5 * time.Minute}).until(week, noisy(0.02, wave))
	r.next += 4*day + 5*time.Hour
	below(t, "the mean error", r.meanError(r.next+6*time.Hour, 6*time.Hour, noisy(0.02, wave), wave), 2)
}

func TestAutoAnswersUntilTheFirstFitEnds(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Minute, Model: "arima"})
	values, fits := noisy(0.02, wave), []*forecast.Fit{}
	step := func() forecast.Status {
		result, err := r.Step(monday.Add(r.next), values(r.next))
		if err != nil {
			t.Fatal(err)
		}
		r.next += r.step
		if fit := r.DueFit(); fit != nil {
			fits = append(fits, fit)
		}
		return result.Status
	}
	for range 300 {
		step()
	}
	if status := step(); len(fits) != 1 || status&forecast.Training == 0 || !status.Ready() || math.IsNaN(r.median(time.Hour)) {
		t.Fatalf("with %d fits waiting: status %v, median %v", len(fits), status.Reasons(), r.median(time.Hour))
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := fits[0].Run(cancelled); err == nil || step()&forecast.Training == 0 {
		t.Fatalf("a cancelled fit gave %v and was adopted", err)
	}
	for len(fits) < 2 && r.next < week {
		step()
	}
	if err := fits[len(fits)-1].Run(t.Context()); err != nil || step()&forecast.Training != 0 {
		t.Fatalf("a finished fit gave %v and was not adopted", err)
	}
}

func TestRestoreRelearnsOnlyWhenItMust(t *testing.T) {
	base := forecast.Config{Step: time.Minute, Limit: &forecast.Limit{Value: 500}}
	state := start(t, base).until(3*time.Hour, wave).saved()
	for name, c := range map[string]struct {
		change func(*forecast.Config)
		keeps  bool
	}{
		"horizon":          {func(c *forecast.Config) { c.Horizon = 6 * time.Hour }, true},
		"scaling":          {func(c *forecast.Config) { c.LeadTime, c.DemandQuantile = time.Hour, 0.8 }, true},
		"anomaly":          {func(c *forecast.Config) { c.Sensitivity, c.Direction = 2, forecast.Up }, true},
		"limit moved":      {func(c *forecast.Config) { c.Limit = &forecast.Limit{Value: 400} }, true},
		"limit removed":    {func(c *forecast.Config) { c.Limit = nil }, true},
		"a coming holiday": {func(c *forecast.Config) { c.Holidays = []time.Time{monday.Add(week)} }, true},
		"a past holiday":   {func(c *forecast.Config) { c.Holidays = []time.Time{monday} }, false},
		"a past range": {func(c *forecast.Config) {
			c.Exclude = []forecast.TimeRange{{Start: monday, End: monday.Add(time.Hour)}}
		}, false},
		"limit turned": {func(c *forecast.Config) { c.Limit = &forecast.Limit{Value: 5, Below: true} }, false},
		"step":         {func(c *forecast.Config) { c.Step = time.Hour }, false},
		"model":        {func(c *forecast.Config) { c.Model = "kf" }, false},
		"time zone":    {func(c *forecast.Config) { c.Location = time.FixedZone("east", 3600) }, false},
	} {
		config := base
		c.change(&config)
		if _, err := start(t, config).forecaster.Restore(state); c.keeps && err != nil || !c.keeps && !errors.Is(err, forecast.ErrIncompatible) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestStepsHardlyAllocate(t *testing.T) {
	values := noisy(0.05, job(5*time.Hour, 10*time.Minute, 100, 900))
	r := start(t, forecast.Config{Step: time.Minute, Limit: &forecast.Limit{Value: 2000}})
	into := make([]float64, len(levels))
	predict := func() { r.Predict(time.Hour, levels, into) }
	// Only a longer period than any before takes memory.
	if allocations := testing.AllocsPerRun(1, func() { r.until(r.next+3*day, values, predict) }); allocations > 12 {
		t.Errorf("three days of steps allocated %v times", allocations)
	}
}

// BenchmarkStep shows that the cost of a step does not grow with history.
func BenchmarkStep(b *testing.B) {
	for _, history := range []time.Duration{2 * week, 26 * week} {
		b.Run(history.String(), func(b *testing.B) {
			values := noisy(0.05, wave)
			r := start(b, forecast.Config{Step: time.Minute}).until(history, values)
			b.ReportAllocs()
			for b.Loop() {
				r.add(values(r.next))
			}
		})
	}
}
