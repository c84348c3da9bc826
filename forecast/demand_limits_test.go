package forecast_test

import (
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

func TestAnExcludedRangeRunsNoTrials(t *testing.T) {
	shifts := noisy(0.03, func(since time.Duration) float64 { return 100 + 200*float64(since/(2*time.Hour)%2) })
	loadTest := forecast.TimeRange{Start: monday.Add(3 * day), End: monday.Add(4 * day)}
	r := start(t, forecast.Config{Step: time.Minute, Exclude: []forecast.TimeRange{loadTest}})
	before := r.until(3*day+time.Hour, shifts).Result().DemandBasis.Gain
	within(t, "the gain after the range", r.until(4*day, randomSpikes()).Result().DemandBasis.Gain, before, before)
}

func TestABurstAddsAtMostTheMeanLoad(t *testing.T) {
	ramp := func(since time.Duration) float64 { return 100 + 100*max(0, (since-10*time.Hour).Minutes()) }
	got := start(t, forecast.Config{Step: time.Minute, Model: "naive"}).until(10*time.Hour+7*time.Minute, noisy(0.01, ramp)).Result()
	if !got.Burst || got.DemandBasis.Peak > got.Observed+90 {
		t.Fatalf("want a burst that no forecast leads: %+v", got)
	}
	within(t, "what the burst adds", got.Demand-got.Observed, 100, 110)
}
