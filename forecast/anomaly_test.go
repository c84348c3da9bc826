package forecast_test

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

const anomalyStep = 15 * time.Minute

// changedAt multiplies the wave from a time on.
func changedAt(at time.Duration, factor float64) shape {
	return noisy(0.02, func(since time.Duration) float64 {
		if since >= at {
			return factor * wave(since)
		}
		return wave(since)
	})
}

func (r *run) wantAnomaly(since time.Duration) func() {
	return func() {
		r.Helper()
		if got := r.Result(); !got.Anomaly || !got.AnomalyStart.Equal(monday.Add(since)) {
			r.Fatalf("after %v the flag is %t since %v, want it up since %v", r.now(), got.Anomaly, got.AnomalyStart, monday.Add(since))
		}
	}
}

func (r *run) wantNoAnomaly() {
	r.Helper()
	if got := r.Result(); got.Anomaly || !got.AnomalyStart.IsZero() {
		r.Fatalf("after %v the flag is %t since %v, want it down", r.now(), got.Anomaly, got.AnomalyStart)
	}
}

func TestASeriesThatVanishesWhileFlaggedStaysFlagged(t *testing.T) {
	const down = 9*day + 12*time.Hour
	r := start(t, forecast.Config{Step: anomalyStep}).until(down, changedAt(down, 0))
	r.until(down+time.Hour, changedAt(down, 0), r.wantAnomaly(down))
	r.until(down+2*day, changedAt(down, math.NaN()), r.wantAnomaly(down))
	if r.Result().Status.Ready() {
		t.Error("the series is not stale")
	}
	r = r.restored()
	r.wantAnomaly(down)()
	r.until(down+2*day+2*time.Hour, noisy(0.02, wave)).wantNoAnomaly()
}

func TestAnAcceptedChangeIsTheNewNormal(t *testing.T) {
	const change = 9*day + 12*time.Hour
	for _, factor := range []float64{0, 0.4, 3} {
		for _, accepted := range []time.Duration{change - 30*time.Minute, change, change + 5*time.Hour} {
			config := forecast.Config{Step: anomalyStep, AcceptedChanges: []time.Time{monday.Add(2 * day), monday.Add(accepted)}}
			values := changedAt(change, factor)
			r := start(t, config).until(change, values)
			r.until(accepted, values, r.wantAnomaly(change))
			r.until(change+3*day, values, r.wantNoAnomaly)
			within(t, "the expected value", r.Result().Expected, 0.9*factor*wave(r.now()), 1.1*factor*wave(r.now()))
			r.until(r.next+time.Hour, func(time.Duration) float64 { return 2000 }, r.wantAnomaly(r.next))
		}
	}
}

func TestAChangeCanBeAcceptedAfterwards(t *testing.T) {
	const down = 9*day + 12*time.Hour
	for _, left := range []float64{0, math.NaN()} {
		r := start(t, forecast.Config{Step: anomalyStep}).until(down+time.Hour, changedAt(down, 0)).until(down+3*day, changedAt(down, left))
		r.wantAnomaly(down)()
		r.forecaster = start(t, forecast.Config{Step: anomalyStep, AcceptedChanges: []time.Time{monday.Add(down)}}).forecaster
		r = r.restored()
		r.until(down+5*day, changedAt(down, left), r.wantNoAnomaly)
	}
}

func TestMinRelativeDeviation(t *testing.T) {
	const change = 9*day + 12*time.Hour
	for factor, want := range map[float64]bool{0.4: true, 0.6: false, 1.4: false, 1.6: true} {
		r := start(t, forecast.Config{Step: anomalyStep, MinRelativeDeviation: 0.5}).until(change+anomalyStep, changedAt(change, factor))
		if got := r.Result(); got.Anomaly != want || got.Lower > 0.5*got.Expected || got.Upper < 1.5*got.Expected {
			t.Errorf("at %g times the load: %+v", factor, got)
		}
	}
}
