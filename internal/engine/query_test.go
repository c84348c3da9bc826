package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/engine/view"
)

var errOutOfTime = errors.New("out of time")

// pacer counts the checks of a query, and fails after some if it has a limit.
type pacer struct{ checks, limit int }

func (*pacer) Context() context.Context     { return context.Background() }
func (*pacer) Wait(wait func() error) error { return wait() }

func (p *pacer) Check() error {
	if p.checks++; p.limit > 0 && p.checks > p.limit {
		return errOutOfTime
	}
	return nil
}

func always(names ...string) view.Range {
	r := view.Range{Forecast: "f", From: epoch.Add(-1000 * day), To: epoch.Add(1000 * day)}
	for _, name := range names {
		r.Series = append(r.Series, id(name))
	}
	return r
}

func stepsBy(read func(view.Pacer, view.Range, func(int, *view.Step) error) error, p *pacer, r view.Range) (steps []view.Step, err error) {
	err = read(p, r, func(_ int, step *view.Step) error {
		steps = append(steps, *step)
		return nil
	})
	return steps, err
}

// withAndWithoutStorage runs a test whose past comes from the archive, and from the source.
func withAndWithoutStorage(t *testing.T, series signals, test func(r *rig)) {
	for _, stored := range []bool{true, false} {
		t.Run(fmt.Sprint("stored=", stored), func(t *testing.T) {
			bubble(t, series, func(r *rig) {
				if stored {
					r.dir = t.TempDir()
				}
				test(r)
			})
		})
	}
}

func TestReplayedPastIsWhatWasShown(t *testing.T) {
	load := traffic(1).except(time.Hour, 2*time.Hour, 900).without(3*time.Hour, 4*time.Hour)
	withAndWithoutStorage(t, signals{"a": load, "b": traffic(2)}, func(r *rig) {
		r.run(time.Minute) // so that the start and the first query fall in one step
		r.start(one("step: 5m, history: 3d"))
		before := must(stepsBy(r.Replayed, &pacer{}, always("a")))
		if len(before) != 3*288+1 || before[0].Time != epoch.Add(-3*day).Unix() || before[0].Ready || !before[288].Ready {
			r.Fatalf("the past from before the start has %d steps, from %+v", len(before), before[0])
		}
		var shown []view.Step
		for range 2 * finePoints {
			r.run(5 * time.Minute)
			shown = append(shown, view.StepOf(&r.series("a").Result))
			if r.dir == "" {
				must(stepsBy(r.Replayed, &pacer{}, always("a"))) // or it would start anew, without the first day
			}
		}
		if r.dir != "" {
			r.source.failWith(errors.New("down"))
		}
		after := must(stepsBy(r.Replayed, &pacer{}, always("a")))
		if len(after) != len(before) || !slices.ContainsFunc(shown, func(s view.Step) bool { return s.Anomaly }) {
			r.Fatalf("%d steps a day later, or no anomaly", len(after))
		}
		for i, got := range after[len(after)-len(shown):] {
			// Demand also rests on how it has fared, which history may learn more coarsely.
			if want := shown[i]; math.Abs(got.Demand-want.Demand) > 0.1*want.Demand || math.IsNaN(got.Demand) != math.IsNaN(want.Demand) {
				r.Fatalf("demand is %g, and was shown as %g", got.Demand, want.Demand)
			}
			if got.Demand, got.Burst = shown[i].Demand, shown[i].Burst; fmt.Sprint(got) != fmt.Sprint(shown[i]) {
				r.Fatalf("step %d is\n%+v, and was shown as\n%+v", i, got, shown[i])
			}
		}
	})
}

func TestTheNewestStepsAreThoseShownThoughTheModelKnowsMoreThanTheHistory(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.start(one("step: 5m, history: 1d"))
		r.run(3 * day)
		want := r.series("a").Result
		r.run(time.Hour)
		got := must(stepsBy(r.Replayed, &pacer{}, view.Range{Forecast: "f", Series: []labels.Labels{id("a")}, From: want.Time, To: want.Time}))
		if len(got) != 1 || float32(got[0].Expected) != float32(want.Expected) || float32(got[0].Demand) != float32(want.Demand) {
			r.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func TestObservedReplaysNothingAndGivesAbsenceItsMeaning(t *testing.T) {
	load := traffic(1).without(-5*time.Hour, -2*time.Hour)
	for absent, want := range map[string]float64{"zero": 0, "gap": math.NaN()} {
		withAndWithoutStorage(t, signals{"a": load, "b": traffic(2)}, func(r *rig) {
			r.start(one("step: 5m, history: 1d, retire_after: 1d, absent: " + absent))
			r.run(10 * time.Minute)
			within := always("a")
			within.From = epoch.Add(-3 * time.Hour)
			steps := slices.DeleteFunc(must(stepsBy(r.Observed, &pacer{}, within)), func(s view.Step) bool { return math.IsNaN(s.Observed) })
			if wanted := map[string]int{"zero": 39, "gap": 27}[absent]; len(steps) != wanted || r.queries.replays.bytes != 0 {
				r.Fatalf("absent %s: %d steps, want %d; %d bytes of replays", absent, len(steps), wanted, r.queries.replays.bytes)
			}
			for _, step := range steps {
				if value := load(unix(step.Time)); step.Observed != value && (!math.IsNaN(value) || step.Observed != want) {
					r.Fatalf("absent %s: %+v, want %g", absent, step, value)
				}
			}
		})
	}
}

func TestAReplayGoesOnWhereItStoppedAndIsForgottenWhenUnused(t *testing.T) {
	withAndWithoutStorage(t, signals{"a": traffic(1)}, func(r *rig) {
		r.start(one("step: 5m, history: 8d"))
		cold := &pacer{}
		want := must(stepsBy(r.Replayed, cold, always("a")))
		r.run(4 * time.Minute)
		warm := &pacer{}
		if must(stepsBy(r.Replayed, warm, always("a"))); warm.checks > cold.checks/10 {
			r.Errorf("the second query took %d checks, and the first %d", warm.checks, cold.checks)
		}
		r.queries.replays.evictWhile(func(*replay) bool { return true })

		got, err := stepsBy(r.Replayed, &pacer{limit: cold.checks * 2 / 3}, always("a"))
		if !errors.Is(err, errOutOfTime) {
			r.Fatalf("a query out of time gave %d steps and %v", len(got), err)
		}
		if got, err = stepsBy(r.Replayed, &pacer{limit: cold.checks * 2 / 3}, always("a")); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			r.Errorf("the next query gave %d other steps, and %v", len(got), err)
		}
		if r.run(replayExpiry + time.Second); r.queries.replays.bytes != 0 || len(r.queries.replays.byKey) != 0 {
			r.Errorf("%d bytes of replays are left", r.queries.replays.bytes)
		}
	})
}

func TestReplaysStayWithinTheirMemory(t *testing.T) {
	bubble(t, signals{"a": traffic(1), "b": traffic(2), "c": traffic(3)}, func(r *rig) {
		r.start(one("step: 5m, history: 1d"))
		cache := newReplayCache(replayShare * 2 * r.runners()[0].replayBytes(forPast))
		r.queries.replays = cache
		r.source.asked()
		if _, err := stepsBy(r.Replayed, &pacer{}, always("a", "b", "c")); !errors.Is(err, view.ErrTooManySeries) || len(r.source.asked()) > 0 {
			r.Errorf("three series where two fit gave %v, or were read", err)
		}
		for _, names := range [][]string{{"a", "b"}, {"c", "b"}, {"a"}} {
			if steps := must(stepsBy(r.Replayed, &pacer{}, always(names...))); len(steps) != 289*len(names) || cache.bytes > cache.limit {
				r.Errorf("%v: %d steps, and %d bytes of %d", names, len(steps), cache.bytes, cache.limit)
			}
		}
	})
}

func TestStepsGoOnWhileQueriesHangOnTheSource(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.start(one("history: 1d"))
		answer := make(chan struct{})
		r.source.setFault(func(_ context.Context, query ingest.Query) error {
			if query.Grid.Start.Before(epoch.Add(-time.Hour)) {
				<-answer
			}
			return nil
		})
		var queries sync.WaitGroup
		defer queries.Wait()
		defer close(answer)
		for range 16 {
			queries.Go(func() { must(stepsBy(r.Observed, &pacer{}, always("a"))) })
			queries.Go(func() { must(stepsBy(r.Replayed, &pacer{}, always("a"))) })
		}
		r.run(5 * time.Minute)
		if last := r.series("a").Time; !last.Equal(epoch.Add(5*time.Minute)) || r.source.reading != 1 {
			r.Errorf("the last step is %s, and %d reads hang", last, r.source.reading)
		}
	})
}

func TestAnEditIsReplayedAnew(t *testing.T) {
	bubble(t, signals{"a": traffic(1).except(-20*time.Hour, -19*time.Hour, 900)}, func(r *rig) {
		flagged := func() bool {
			return slices.ContainsFunc(must(stepsBy(r.Replayed, &pacer{}, always("a"))), func(s view.Step) bool { return s.Anomaly })
		}
		r.start(one("step: 5m, history: 4d"))
		before := flagged()
		r.reload(one("step: 5m, history: 4d, anomaly: {min_deviation: 5000}"))
		if after := flagged(); !before || after {
			r.Errorf("flagged before the edit: %v, and after it: %v", before, after)
		}
	})
}

func TestPathReachesADayFromNowAndAgreesWithTheHorizons(t *testing.T) {
	for _, test := range []struct {
		settings string
		reach    time.Duration
		replays  bool
	}{
		{"step: 5m, history: 4d", day, false},
		{"step: 5m, history: 4d, horizons: [10m, 3d]", 3 * day, false},
		{"step: 1h, history: 20d", day, false},
		{"step: 10s, history: 2d, horizons: [10s, 18010s]", day, false},
		{"step: 5m, history: 4d, model: ukf", day, true},
	} {
		bubble(t, signals{"a": traffic(1), "new": traffic(2).since(-time.Minute)}, func(r *rig) {
			r.start(one(test.settings))
			path, last := map[int64][]float64{}, int64(0)
			check(r, r.Path(&pacer{}, always("new", "a"), []float64{0.05, 0.5, 0.95}, func(i int, unix int64, values []float64) error {
				if i != 1 || unix <= last || !(values[0] <= values[1] && values[1] <= values[2]) {
					return fmt.Errorf("%s: series %d has %v at %d, after %d", test.settings, i, values, unix, last)
				}
				path[unix], last = slices.Clone(values), unix
				return nil
			}))
			series := r.series("a")
			if ahead := time.Until(unix(last)); ahead < test.reach || ahead > test.reach+time.Hour || path[series.Time.Unix()] == nil || len(path) > 3000 {
				r.Errorf("%s: %d points, up to %s ahead", test.settings, len(path), ahead)
			}
			for _, h := range series.Horizons {
				if got := path[series.Time.Add(h.Ahead).Unix()]; !slices.Equal(got, []float64{h.Quantiles[0], h.Value, h.Quantiles[1]}) {
					r.Errorf("%s: the path has %v for %+v", test.settings, got, h)
				}
			}
			if trough := path[epoch.Add(18*time.Hour).Unix()]; math.Abs(trough[1]-60) > 15 || test.replays != (r.queries.replays.bytes > 0) {
				r.Errorf("%s: the trough of 60 is forecast as %v, with %d bytes of replays", test.settings, trough, r.queries.replays.bytes)
			}
		})
	}
}

// BenchmarkQuery times what queries ask of one series at the default settings.
func BenchmarkQuery(b *testing.B) {
	dir := b.TempDir()
	r := newRig(b, signals{"a": traffic(1)})
	r.dir = dir
	for r.launch(one("")); !r.Ready(); {
		time.Sleep(10 * time.Millisecond)
	}
	all, ignore := always("a"), func(int, *view.Step) error { return nil }
	all.To = time.Now().Add(2 * day)
	for name, ask := range map[string]func() error{
		"observed": func() error { return r.Observed(&pacer{}, all, ignore) },
		"kept":     func() error { return r.Replayed(&pacer{}, all, ignore) },
		"replayed": func() error {
			r.queries.replays = newReplayCache(0)
			return r.Replayed(&pacer{}, all, ignore)
		},
		"path": func() error {
			return r.Path(&pacer{}, all, []float64{0.05, 0.5, 0.95}, func(int, int64, []float64) error { return nil })
		},
	} {
		b.Run(name, func(b *testing.B) {
			for check(b, ask()); b.Loop(); {
				check(b, ask())
			}
		})
	}
}
