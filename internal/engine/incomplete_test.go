package engine

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
)

// lateBy makes the samples of series "a" arrive late, for the steps from one time to another.
func lateBy(lag, from, until time.Duration, partial float64) func(string, time.Time) (ingest.IncompleteStep, bool) {
	return func(name string, t time.Time) (ingest.IncompleteStep, bool) {
		arrives := min(t.Sub(epoch)+lag, until)
		return ingest.IncompleteStep{Partial: partial, Late: true}, name == "a" && t.Sub(epoch) >= from && time.Since(epoch) < arrives
	}
}

// lostFrom leaves series "a" with a partial value for the steps from one time to another.
func lostFrom(from, until time.Duration, partial signal) func(string, time.Time) (ingest.IncompleteStep, bool) {
	return func(name string, t time.Time) (ingest.IncompleteStep, bool) {
		return ingest.IncompleteStep{Partial: partial(t)}, name == "a" && t.Sub(epoch) >= from && t.Sub(epoch) < until
	}
}

func (r *rig) wantHeld(demand float64) {
	r.Helper()
	s := r.series("a")
	if status := s.StatusAt(time.Now()); status&forecast.Incomplete == 0 || !status.Ready() || s.Anomaly || !math.IsNaN(s.Observed) ||
		!(math.Abs(s.Demand/demand-1) < 0.1) || s.LastDemand != s.Demand {
		r.Fatalf("at %s, want a demand held at %g: %v %s", time.Since(epoch), demand, status.Reasons(), text(s))
	}
}

func (r *rig) wantWhole(name string, behind time.Duration) {
	r.Helper()
	s := r.series(name)
	if status := s.StatusAt(time.Now()); status&forecast.Incomplete != 0 || !status.Ready() || math.IsNaN(s.Observed) ||
		!s.Origin.Equal(time.Now().Truncate(time.Minute).Add(-behind)) {
		r.Fatalf("at %s, want %s whole and %s behind: %v %s", time.Since(epoch), name, behind, status.Reasons(), text(s))
	}
}

func TestALateSeriesWaitsAloneAndLosesNothing(t *testing.T) {
	bubble(t, signals{"a": traffic(1), "b": traffic(2), "c": traffic(3)}, func(r *rig) {
		r.dir, r.source.lacking = t.TempDir(), lateBy(forever, 5*time.Minute, 25*time.Minute, 20)
		unharmed := r.beside(one("history: 6h"))
		r.start(one("history: 6h"))
		r.run(4 * time.Minute)
		demand := r.series("a").Demand
		for range 20 {
			r.source.asked()
			r.run(time.Minute)
			r.wantHeld(demand)
			r.wantWhole("b", 0)
			for _, query := range r.source.asked() {
				if query.Grid.Steps > 1 && len(query.Only) != 1 {
					t.Fatalf("other series are read again: %+v", query)
				}
			}
		}
		r.run(time.Minute)
		wantSame(t, r.series("a"), unharmed.series("a"))
		r.wantMetric(0, "incomplete_steps_total")
		r.wantMetric(15, "read_delay_seconds")
		r.wantLogged("late or lost")
	})
}

func TestTheDelayFollowsTheSource(t *testing.T) {
	for _, test := range []struct{ lag, behind, delay time.Duration }{
		{25 * time.Second, 0, 30 * time.Second},
		{170 * time.Second, 3 * time.Minute, 195 * time.Second},
	} {
		bubble(t, signals{"a": constant(1000)}, func(r *rig) {
			r.source.lacking = lateBy(test.lag, 5*time.Minute, 30*time.Minute, math.NaN())
			r.launch(one("history: 6h, absent: zero"))
			r.run(5*time.Minute + 20*time.Second)
			r.wantHeld(1000)
			r.run(5*time.Minute + 20*time.Second)
			for range 10 {
				r.run(time.Minute)
				r.wantWhole("a", test.behind)
				r.wantMetric(test.delay.Seconds(), "read_delay_seconds")
			}
			r.run(time.Hour)
			r.wantWhole("a", 0)
			r.wantMetric(15, "read_delay_seconds")
			r.wantMetric(0, "incomplete_steps_total")
		})
	}
}

func TestLostStepsAreGapsAndDemandOnlyRises(t *testing.T) {
	bubble(t, signals{"a": constant(1000)}, func(r *rig) {
		r.dir = t.TempDir()
		r.source.lacking = lostFrom(5*time.Minute, 2*time.Hour, constant(250).except(time.Hour, 70*time.Minute, 1800))
		r.start(one("history: 6h"))
		r.run(4 * time.Minute)
		for range 55 {
			r.run(time.Minute)
			r.wantHeld(1000)
		}
		r.run(time.Minute)
		r.wantHeld(1800)
		r.wantMetric(56, "incomplete_steps_total")

		r.run(20 * time.Minute)
		r.restartAfter(time.Minute)
		r.wantHeld(1000)
		if first := r.source.asked()[0].Grid.Start; !first.Equal(epoch.Add(5 * time.Minute)) {
			t.Errorf("after a restart it reads from %s, and cannot know what has been lost", first)
		}

		// Another model is built from the archive, which must not have the partial values.
		r.run(time.Hour)
		r.reload(one("history: 6h, model: naive"))
		r.run(time.Minute)
		r.wantWhole("a", 0)
		if got, want := r.series("a").Samples, 6*60+143-115; got > want+2 || got < want-2 {
			t.Errorf("the model has learnt from %d samples, want about %d", got, want)
		}

		// Nor does it have them as gaps, so a source that has been mended fills them in.
		r.source.lacking = nil
		r.reload(one("history: 6h"))
		r.run(time.Minute)
		if got := r.series("a").Samples; got < 6*60+143 {
			t.Errorf("the model has learnt from only %d samples", got)
		}
	})
}

func TestLateStepsAreGivenUpInTheEnd(t *testing.T) {
	bubble(t, signals{"a": constant(1000)}, func(r *rig) {
		r.source.lacking = lateBy(forever, 5*time.Minute, forever, math.NaN())
		r.start(one("history: 6h, absent: zero"))
		r.run(3 * time.Hour)
		r.wantMetric(115, "incomplete_steps_total")
		// With no input at all there is nothing to hold demand by.
		if s := r.series("a"); s.StatusAt(time.Now()).Ready() || s.Demand < 1000 {
			t.Error(text(s))
		}
	})
}

func TestAWholeStepEndsTheWait(t *testing.T) {
	bubble(t, signals{"a": constant(1000).except(10*time.Minute, forever, 400)}, func(r *rig) {
		r.source.lacking = func(_ string, t time.Time) (ingest.IncompleteStep, bool) {
			return ingest.IncompleteStep{Partial: 400, Late: true}, t.Sub(epoch) >= 5*time.Minute && t.Sub(epoch) < 10*time.Minute
		}
		r.start(one("history: 6h"))
		r.run(10 * time.Minute)
		r.wantWhole("a", 0)
		r.wantMetric(5, "incomplete_steps_total")
		r.wantMetric(15, "read_delay_seconds")
	})
}

func TestHistoryThatEndsLateIsCompleted(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.source.lacking = lateBy(forever, -10*time.Minute, 5*time.Minute, 20)
		unharmed := r.beside(one("history: 6h"))
		r.start(one("history: 6h"))
		r.wantHeld(unharmed.series("a").Demand)
		r.run(5 * time.Minute)
		wantSame(t, r.series("a"), unharmed.series("a"))
	})
}
