package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
)

var errRefused = &net.OpError{Op: "dial", Net: "tcp", Err: syscall.ECONNREFUSED}

func TestCatchesUpAfterAnOutage(t *testing.T) {
	for name, c := range map[string]struct {
		err       error
		mostReads int // in 20 minutes
	}{
		"down":      {errRefused, 50},
		"cut short": {io.ErrUnexpectedEOF, 100},
		"401":       {&ingest.StatusError{Code: 401}, 50},
		"429":       {&ingest.StatusError{Code: 429, RetryAfter: 2 * time.Minute}, 10},
		"500":       {&ingest.StatusError{Code: 500}, 100},
		"503":       {&ingest.StatusError{Code: 503}, 100},
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, signals{"a": traffic(1)}, func(r *rig) {
				settings := one("history: 2h, absent: zero")
				unbroken := r.beside(settings)
				r.start(settings)
				before := r.series("a")
				r.source.asked()
				r.source.failWith(c.err)
				r.run(20 * time.Minute)
				wantSame(t, r.series("a"), before) // a failed read is no zero
				if r.series("a").StatusAt(time.Now())&forecast.Stale == 0 || r.forecast("f").ReadError != c.err.Error() || !r.Ready() {
					t.Errorf("in the outage it serves %+v", r.forecast("f"))
				}
				if reads := len(r.source.asked()); reads > c.mostReads || r.metric("read_errors_total") != float64(reads) {
					t.Errorf("it tried %d times and counted %g", reads, r.metric("read_errors_total"))
				}
				r.wantMetric(20, "steps_behind")
				r.wantMetric(0, "last_read_successful")

				r.source.failWith(nil)
				r.run(3 * time.Minute)
				wantSame(t, r.series("a"), unbroken.series("a"))
				r.wantMetric(0, "steps_skipped_total")
				r.wantMetric(1, "last_read_successful")
			})
		})
	}
}

func TestEverySecondReadFailing(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		unbroken := r.beside(one("history: 5d"))
		r.start(one("history: 5d"))
		r.source.failWith(io.ErrUnexpectedEOF)
		r.run(10 * time.Minute)
		reads := 0
		r.source.setFault(func(context.Context, ingest.Query) error {
			if reads++; reads%2 == 1 {
				return io.ErrUnexpectedEOF
			}
			return nil
		})
		r.run(10 * time.Minute)
		wantSame(t, r.series("a"), unbroken.series("a"))
	})
}

// A Prometheus that was down has no samples for that time once it is back.
func TestRestartedPrometheusTeachesNoZeros(t *testing.T) {
	bubble(t, signals{"a": constant(7).without(time.Minute, 10*time.Minute)}, func(r *rig) {
		r.start(one("history: 2h, absent: zero"))
		before := r.series("a").Samples
		r.source.failWith(errRefused)
		r.run(10 * time.Minute)
		r.source.failWith(nil)
		r.run(time.Minute)
		if s := r.series("a"); s.Samples != before+2 || s.Observed != 7 {
			t.Errorf("with %d samples before, it serves %s", before, text(s))
		}
	})
}

func TestStartsWhilePrometheusIsDown(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.source.failWith(errRefused)
		r.start(one("history: 2h"))
		if f := r.forecast("f"); !r.Ready() || !f.Loading || !strings.Contains(f.ReadError, "refused") {
			t.Errorf("ready %t with %+v", r.Ready(), f)
		}
		r.source.failWith(nil)
		r.run(time.Minute)
		if s := r.series("a"); !s.Status.Ready() || s.Samples < 120 {
			t.Errorf("it serves %s", text(s))
		}
	})
}

func TestUnreadableStepsBecomeAGap(t *testing.T) {
	for name, from := range map[string]time.Duration{"in history": -5 * time.Hour, "in the survey": -40 * time.Minute, "live": 5 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			bubble(t, signals{"a": constant(7)}, func(r *rig) {
				r.source.setFault(func(_ context.Context, q ingest.Query) error {
					if q.Grid.Start.Before(epoch.Add(from+10*time.Minute)) && !q.Grid.Time(q.Grid.Steps-1).Before(epoch.Add(from)) {
						return errors.New("found duplicate series for the match group")
					}
					return nil
				})
				r.start(one("history: 12h, absent: zero, retire_after: 1h, forget_after: 1h"))
				r.run(30 * time.Minute)
				s := r.series("a")
				if lost := 12*60 + 32 - s.Samples; lost < 10 || lost > 20 || time.Since(s.Time) > time.Minute || !s.Status.Ready() {
					t.Errorf("it lost %d steps and serves %s", lost, text(s))
				}
				if r.metric("steps_skipped_total") < 10 {
					t.Error("the gap was not counted")
				}
				r.wantLogged("duplicate series")
			})
		})
	}
}

// Late samples can give a join duplicates at a step that read well while it was live.
func TestHistoryGetsPastAStepThatWentBad(t *testing.T) {
	bubble(t, signals{"a": traffic(1), "later": traffic(2).since(10 * time.Minute)}, func(r *rig) {
		r.source.setFault(func(_ context.Context, q ingest.Query) error {
			bad := epoch.Add(-time.Minute)
			if !q.Grid.Start.After(bad) && !q.Grid.Time(q.Grid.Steps-1).Before(bad) && len(q.Only) > 0 {
				return errors.New("found duplicate series for the match group")
			}
			return nil
		})
		r.start(one("history: 2h"))
		r.run(time.Hour)
		if a, later := r.series("a"), r.series("later"); a.Samples < 175 || later.Samples < 50 {
			t.Errorf("they have %d and %d samples", a.Samples, later.Samples)
		}
		r.wantMetric(1, "last_read_successful")
	})
}

func TestBadForecastsHarmNoOther(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		text := "defaults: {history: 2h}\nforecasts:\n- {name: f, expr: x}\n"
		for i, expr := range []string{"slow", "slow", "slow", "slow", "slow", "failing", "exploding", "panicking"} {
			text += fmt.Sprintf("- {name: bad%d, expr: %s}\n", i, expr)
		}
		r.source.setFault(func(ctx context.Context, q ingest.Query) error {
			switch q.Expr {
			case "slow":
				return errors.Join(sleep(ctx, 2*time.Minute), context.DeadlineExceeded)
			case "failing":
				return errors.New("bad_data")
			case "exploding":
				return ingest.ErrTooLarge
			case "panicking":
				panic("in the query engine")
			}
			return nil
		})
		r.start(text)
		r.run(5 * time.Minute)
		if !r.Ready() {
			t.Error("the bad forecasts keep the process unready")
		}
		for range 20 {
			r.run(time.Minute)
			if s := r.series("a"); time.Since(s.Time) > time.Minute || !s.Status.Ready() {
				t.Fatalf("at %s it serves %s", time.Now(), s.Time)
			}
		}
		r.wantMetric(1, "last_read_successful")

		failures := 1
		slowOnes := r.source.fault
		r.source.setFault(func(ctx context.Context, q ingest.Query) error {
			if q.Expr == "x" && failures > 0 {
				failures--
				return errRefused
			}
			return slowOnes(ctx, q)
		})
		r.run(time.Minute)
		if failures > 0 || time.Since(r.series("a").Time) > time.Minute {
			t.Error("a retry waited behind the slow expressions")
		}
	})
}

func TestManyExpressionsTurningSlowDelayNoOther(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.source.set("slow", signals{"a": traffic(1)})
		text := "defaults: {history: 2h}\nforecasts:\n"
		for i := range 12 {
			text += fmt.Sprintf("- {name: slow%d, expr: slow}\n", i)
		}
		r.start(text + "- {name: f, expr: x}")
		r.run(2 * time.Minute)
		r.source.setFault(func(ctx context.Context, q ingest.Query) error {
			if q.Expr == "slow" {
				return sleep(ctx, 90*time.Second)
			}
			return nil
		})
		for range 20 {
			if r.run(time.Minute); time.Since(r.series("a").Time) > 90*time.Second {
				t.Fatalf("at %s it serves %s", time.Now(), r.series("a").Time)
			}
		}
		// The slow ones go on too, and giving way is no failure.
		if age := time.Since(r.series("a", "slow11").Time); age > 19*time.Minute {
			t.Errorf("a slow forecast is %s old", age)
		}
		r.wantMetric(0, "read_errors_total")
	})
}

func TestSlowAndFlakyStartKeepsLiveLoadFresh(t *testing.T) {
	bubble(t, signals{"a": traffic(1), "idle": traffic(2).until(-2 * day)}, func(r *rig) {
		var reads atomic.Int64
		r.source.setFault(func(ctx context.Context, q ingest.Query) error {
			if q.Grid.Steps > 10 && reads.Add(1)%4 == 0 {
				return io.ErrUnexpectedEOF
			}
			return sleep(ctx, time.Duration(q.Grid.Steps)*10*time.Millisecond)
		})
		r.start(one("history: 6d, absent: zero"))
		for r.forecast("f").Loading {
			if age := time.Since(r.series("a").Time); age > 2*time.Minute || time.Since(epoch) > time.Hour {
				t.Fatalf("after %s, live load is %s old", time.Since(epoch), age)
			}
			r.run(10 * time.Second)
		}
		if s := r.series("idle"); s.Observed != 0 || s.Samples < 6*1440 {
			t.Errorf("it serves %s", text(s))
		}
	})
}

func TestPanickingModelHarmsNoOtherSeries(t *testing.T) {
	bubble(t, signals{"a": traffic(1), "b": traffic(2)}, func(r *rig) {
		unbroken := r.beside(one("history: 2h"))
		r.start(one("history: 2h"))
		broken := r.runners()[0].published.Load().tracked[0]
		broken.mu.Lock()
		*broken.model = forecast.Series{} // every method meets a nil pointer
		broken.mu.Unlock()
		r.run(5 * time.Minute)
		r.wantServed("b")
		wantSame(t, r.series("b"), unbroken.series("b"))
		if f := r.forecast("f"); f.UnservedCount != 1 || fmt.Sprint(f.Unserved) != `[{id="a"}]` {
			t.Errorf("unserved: %v", f.Unserved)
		}
		if r.metric("model_panics_total") == 0 {
			t.Error("the panic was not counted")
		}
		r.wantMetric(1, "series_dropped", "failed")
		r.wantLogged("nil pointer")
		r.run(time.Hour)
		if !r.series("a").Status.Ready() {
			t.Error("it did not get a new model")
		}
	})
}

func TestFailingScalingExpressionLeavesTheForecast(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.source.setFault(func(ctx context.Context, q ingest.Query) error {
			if q.Expr != "x" {
				return errors.Join(sleep(ctx, 10*time.Second), context.DeadlineExceeded)
			}
			return nil
		})
		r.start(one("history: 2h, scaling: {policy: svr, per_replica: 10, latency_expr: latency, replicas_expr: replicas, latency_objective: 0.2}"))
		r.run(5 * time.Minute)
		if s := r.series("a"); !s.Status.Ready() || time.Since(s.Time) > time.Minute || s.Replicas != math.Ceil(s.Demand/10) {
			t.Errorf("it serves %s", text(s))
		}
		if r.metric("scaling_read_errors_total") == 0 || r.metric("read_errors_total") != 0 {
			t.Error("the failures were not counted as those of the policy")
		}
	})
}

func TestClockJumps(t *testing.T) {
	const settings = "history: 6h, forget_after: 1d"
	for _, jump := range []time.Duration{-2 * time.Minute, -3 * time.Hour, -20 * 365 * day} {
		t.Run(fmt.Sprint("back by ", -jump), func(t *testing.T) {
			bubble(t, signals{"a": traffic(1)}, func(r *rig) {
				unbroken := r.beside(one(settings))
				r.start(one(settings))
				r.skew.Store(int64(jump))
				r.run(time.Minute)
				if stale := r.series("a").StatusAt(r.options.Now())&forecast.Stale != 0; stale != (jump < -time.Hour) {
					t.Errorf("stale is %t", stale)
				}
				r.run(10 * time.Minute)
				r.skew.Store(0)
				r.run(2 * time.Minute)
				wantSame(t, r.series("a"), unbroken.series("a"))
			})
		})
	}
	for _, jump := range []time.Duration{30 * time.Minute, 3 * time.Hour, 20 * 365 * day} {
		t.Run(fmt.Sprint("ahead by ", jump), func(t *testing.T) {
			bubble(t, signals{"a": traffic(1)}, func(r *rig) {
				r.start(one(settings))
				r.source.asked()
				r.skew.Store(int64(jump))
				r.run(3 * time.Minute)
				for _, s := range r.forecast("f").Series {
					if s.StatusAt(r.options.Now()).Ready() {
						t.Errorf("without data it serves %s", text(s))
					}
				}
				if steps := stepsOf(r.source.asked()); steps > 400 {
					t.Errorf("it read %d steps", steps)
				}
				r.skew.Store(0)
				r.run(2 * time.Minute)
				if s := r.series("a"); !s.StatusAt(time.Now()).Ready() || s.Samples < 360 || time.Since(s.Origin).Abs() > time.Minute {
					t.Errorf("with the clock right again it serves %s", text(s))
				}
			})
		})
	}
}
