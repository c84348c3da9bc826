package forecast_test

import (
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

// The last value foresees no ramp, so only the burst's estimate can lead it.
func TestABurstRaisesDemandAheadOfARamp(t *testing.T) {
	ramp := func(since time.Duration) float64 { return 100 + 20*max(0, (since-10*time.Hour).Minutes()) }
	r := start(t, forecast.Config{Step: time.Minute, Model: "naive", DemandQuantile: 0.9})
	got := r.until(10*time.Hour+7*time.Minute, noisy(0.01, ramp)).Result()
	if !got.Burst || got.DemandBasis.Peak > got.Observed+40 {
		t.Fatalf("want a burst that no forecast leads: %+v", got)
	}
	coming := ramp(r.now() + 5*time.Minute)
	within(t, "demand", got.Demand, 0.95*coming, 1.25*coming)
}

func TestABurstRaisesDemandByDefault(t *testing.T) {
	ramp := func(since time.Duration) float64 { return 100 + 10*max(0, (since-10*time.Hour).Minutes()) }
	r, added := start(t, forecast.Config{Step: time.Minute}), 0.0
	r.until(10*time.Hour+10*time.Minute, noisy(0.01, ramp), func() {
		if got := r.Result(); got.Burst {
			added = max(added, got.Demand-max(got.Observed, got.DemandBasis.Peak))
		}
	})
	within(t, "the most that a burst adds to the forecast", added, 10, 100)
}

// Load is flat after the jump, so only the margin for the jump's own residual adds anything.
func TestABurstKeepsItsMarginStepsAfterAJump(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Minute, Model: "naive", DemandQuantile: 0.5})
	r.until(10*time.Hour, noisy(0.01, func(time.Duration) float64 { return 100 }))
	got := r.until(10*time.Hour+3*time.Minute, func(time.Duration) float64 { return 300 }).Result()
	if !got.Burst || got.DemandBasis.Peak > 310 {
		t.Fatalf("want a burst that no forecast leads: %+v", got)
	}
	within(t, "demand", got.Demand, 335, 345)
}
