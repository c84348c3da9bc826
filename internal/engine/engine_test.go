package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
)

func TestServeEqualsReplay(t *testing.T) {
	eventful := traffic(1).without(-20*time.Hour, -19*time.Hour).except(time.Hour, 80*time.Minute, 400).
		except(2*time.Hour, 130*time.Minute, math.NaN()).without(3*time.Hour, 200*time.Minute)
	for _, model := range []string{"auto", "arima", "ukf"} {
		t.Run(model, func(t *testing.T) {
			if !slices.Contains(forecast.Models(), model) {
				t.Fatalf("there is no model %s", model)
			}
			bubble(t, signals{"a": eventful}, func(r *rig) {
				r.launch(one("step: 5m, history: 3d, limit: {above: 500}, model: " + model))
				synctest.Wait()
				cfg := r.forecast("f").Config
				forecaster, err := forecast.New(cfg.Learner)
				if err != nil {
					t.Fatal(err)
				}
				// Only the report card tells a history that was learnt from one that was replayed.
				replayed, learnt := forecaster.NewSeries(), forecaster.NewSeries()
				oldUntil := r.series("a").Time.Add(-fullSteps * cfg.Learner.Step)
				next := r.series("a").Time.Add(-cfg.History)
				r.run(30 * time.Second)
				for range 300 {
					served := r.series("a")
					for ; !next.After(served.Time); next = next.Add(cfg.Learner.Step) {
						if _, err := replayed.Replay(next, eventful(next)); err != nil {
							t.Fatal(err)
						}
						if fit := learnt.DueFit(); fit != nil {
							check(t, fit.Run(t.Context()))
						}
						if next.Before(oldUntil) {
							must(learnt.Learn(next, eventful(next)))
						} else {
							must(learnt.Step(next, eventful(next)))
						}
					}
					got, want := fmt.Sprint(served.Result), fmt.Sprint(replayed.Result())
					for _, h := range served.Horizons {
						band := make([]float64, len(cfg.Quantiles))
						got += fmt.Sprint(h.Value, h.Quantiles, h.ReportCard)
						want += fmt.Sprint(replayed.Predict(h.Ahead, cfg.Quantiles, band), band, learnt.ReportCard(h.Ahead))
					}
					if got != want || len(served.Horizons) != len(cfg.Horizons) || time.Since(served.Time) > time.Minute {
						t.Fatalf("at %s\n served %s\nreplayed %s", time.Now(), got, want)
					}
					r.run(cfg.Learner.Step)
				}
				if model == "arima" && r.metric("fits_total") == 0 {
					t.Error("no fit ran in the background")
				}
			})
		})
	}
}

func TestReadsEachNewStepOnceBehindRealTime(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.start(one("history: 5d"))
		for _, query := range r.source.asked() {
			if query.Grid.Steps > 3000 {
				t.Errorf("one read took %d steps", query.Grid.Steps)
			}
		}
		r.source.setFault(func(_ context.Context, query ingest.Query) error {
			if age := time.Since(query.Grid.Start); age != 15*time.Second || query.Grid.Start.Unix()%60 != 0 {
				t.Errorf("step %s was read when it was %s old", query.Grid.Start, age)
			}
			return nil
		})
		r.run(10 * time.Minute)
		if asked := r.source.asked(); len(asked) != 10 || stepsOf(asked) != 10 {
			t.Errorf("ten minutes took %d reads of %d steps", len(asked), stepsOf(asked))
		}
		if samples := r.series("a").Samples; samples != 5*1440+12 {
			t.Errorf("it has seen %d samples", samples)
		}
	})
}

// holdHistory blocks reads of history until the returned function is called.
func (r *rig) holdHistory() (release func()) {
	gate := make(chan struct{})
	r.source.setFault(func(ctx context.Context, query ingest.Query) error {
		if len(query.Only) > 0 {
			select {
			case <-gate:
			case <-ctx.Done():
			}
		}
		return ctx.Err()
	})
	return func() { close(gate) }
}

func TestServesLiveLoadUntilHistoryIsIn(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		settings := one("history: 2h, scaling: {per_replica: 10}")
		unhindered, release := r.beside(settings), r.holdHistory()
		r.start(settings)
		r.run(2 * time.Minute)
		s := r.series("a")
		if live := traffic(1)(epoch.Add(2 * time.Minute)); s.Demand != live || s.Replicas != math.Ceil(live/10) || s.StatusAt(time.Now()) != forecast.WarmingUp {
			t.Errorf("with live load %g it serves %s", live, text(s))
		}
		if r.Ready() || !r.forecast("f").Loading {
			t.Error("it is ready without its history")
		}
		r.wantMetric(1, "series_learning")
		release()
		r.run(0)
		if !r.Ready() || r.forecast("f").Loading {
			t.Error("it is not ready with its history")
		}
		wantSame(t, r.series("a"), unhindered.series("a"))
	})
}

func TestNewSeriesGetsItsOwnHistoryWithoutDelayingTheRest(t *testing.T) {
	bubble(t, signals{"old": traffic(1), "returning": traffic(2).without(-3*time.Hour, 5*time.Minute)}, func(r *rig) {
		r.start(one("history: 1d"))
		r.wantServed("old")
		r.source.asked()
		release := r.holdHistory()
		r.run(8 * time.Minute)
		if now := epoch.Add(8 * time.Minute); !r.series("old").Time.Equal(now) || r.series("returning").Demand != traffic(2)(now) {
			t.Errorf("while history is read it serves\n%s\n%s", text(r.series("old")), text(r.series("returning")))
		}
		release()
		r.run(0)
		if s := r.series("returning"); !s.Status.Ready() || s.Samples != 1441-185+3 {
			t.Errorf("with its history it serves %s", text(s))
		}
		for _, query := range r.source.asked() {
			if query.Grid.Steps > 3 && fmt.Sprint(query.Only) != `[{id="returning"}]` {
				t.Errorf("history was read for %v", query.Only)
			}
		}
	})
}

func TestVanishedSeriesRetiresAndKeepsItsModel(t *testing.T) {
	series := signals{"back": traffic(1).without(time.Hour, 3*day), "gone": traffic(2).until(time.Hour), "late": traffic(3).until(-30 * time.Minute)}
	bubble(t, series, func(r *rig) {
		r.start(one("step: 10m, history: 3d, forget_after: 4d"))
		r.wantServed("back", "gone", "late")
		r.run(100 * time.Minute)
		r.wantServed("back", "gone")
		if status := r.series("back").StatusAt(time.Now()); status&forecast.Stale == 0 {
			t.Errorf("an absent series is %v", status.Reasons())
		}
		learnt := r.series("back").Samples
		r.run(20 * time.Minute)
		r.wantServed()
		r.wantMetric(3, "series_retired")
		r.source.asked()
		r.run(3*day - 2*time.Hour)
		if s := r.series("back"); s.Samples != learnt+1 || !s.Status.Ready() || s.Status&forecast.LearningDaily != 0 {
			t.Errorf("after three days it serves %s", text(s))
		}
		if asked := r.source.asked(); stepsOf(asked) != len(asked) {
			t.Error("it read history again")
		}
		r.run(2 * day)
		r.wantMetric(0, "series_retired")
		if held := r.budgeted(); held != 1 {
			t.Errorf("the budget holds %d series", held)
		}
	})
}

func TestAbsentIsZero(t *testing.T) {
	weekday := constant(5).without(-day, 2*day).except(2*day+time.Hour, 2*day+2*time.Hour, math.NaN()).until(3 * day)
	bubble(t, signals{"a": weekday}, func(r *rig) {
		r.start(one("step: 30m, history: 3d, absent: zero, forget_after: 4d"))
		for _, c := range []struct {
			at       time.Duration
			observed string
		}{{0, "0"}, {day, "0"}, {2 * day, "5"}, {2*day + time.Hour, "NaN"}, {6 * day, "0"}} {
			r.run(c.at - time.Since(epoch) + 30*time.Second)
			if s := r.series("a"); fmt.Sprint(s.Observed) != c.observed || !s.StatusAt(time.Now()).Ready() {
				t.Errorf("at %s it serves %s, want %s observed", c.at, text(s), c.observed)
			}
		}
		r.run(day + time.Hour)
		r.wantServed()
	})
}

func TestMaxSeries(t *testing.T) {
	series := signals{"a": traffic(1).since(2 * time.Minute), "b": traffic(2), "c": traffic(3).until(10 * time.Minute), "d": traffic(4).until(5 * time.Minute)}
	bubble(t, series, func(r *rig) {
		r.start(one("history: 1h, max_series: 2"))
		r.run(3 * time.Minute)
		r.wantServed("b", "c") // a newcomer pushes out nobody who has data
		if f := r.forecast("f"); f.UnservedCount != 2 || fmt.Sprint(f.Unserved) != `[{id="a"} {id="d"}]` {
			t.Errorf("%d are unserved: %v", f.UnservedCount, f.Unserved)
		}
		r.wantMetric(2, "series_dropped", "max_series")
		r.wantLogged("past max_series")
		r.run(13 * time.Minute)
		r.wantServed("a", "b")
		r.wantMetric(0, "series_dropped")
	})
}

func TestMemoryLimitRefusesSeries(t *testing.T) {
	many := signals{}
	for i := range 6000 {
		many[fmt.Sprint(i)] = constant(1).since(time.Minute)
	}
	many["early"] = traffic(1)
	bubble(t, many, func(r *rig) {
		r.options.MemoryLimit = 256 << 20
		r.start(one("history: 1h, max_series: 7000"))
		r.holdHistory()
		r.run(time.Minute)
		served, dropped := r.metric("series"), r.metric("series_dropped", "memory")
		if served < 100 || served*50e3 > 256<<20 || served+dropped != 6001 || !r.series("early").Status.Ready() {
			t.Errorf("it serves %g and drops %g", served, dropped)
		}
		r.wantLogged("memory limit")
		r.reload(one("history: 1h, max_series: 8000"))
		r.wantMetric(served, "series")
	})
}

func TestForecastsAreSpreadAndReadsBounded(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		text := "defaults: {history: 3h}\nforecasts:\n"
		for i := range 12 {
			text += fmt.Sprintf("- {name: f%d, expr: x}\n", i)
		}
		r.source.setFault(func(ctx context.Context, _ ingest.Query) error { return sleep(ctx, time.Second) })
		r.start(text)
		r.run(3 * time.Minute)
		if r.source.mostReading != 4 {
			t.Errorf("at the start, %d reads ran at once", r.source.mostReading)
		}
		r.source.mostReading = 0
		r.run(3 * time.Minute)
		if r.source.mostReading != 1 {
			t.Errorf("in the steady state, %d reads ran at once", r.source.mostReading)
		}
	})
}

func TestInspect(t *testing.T) {
	spiky := traffic(1).except(-3*day, -3*day+time.Minute, 900).without(-2*day, -2*day+2*time.Hour)
	bubble(t, signals{"a": spiky}, func(r *rig) {
		r.start(one("history: 8d"))
		if _, ok := r.Inspect("f", id("b"), nil); ok {
			t.Error("it found a series that does not exist")
		}
		detail, ok := r.Inspect("f", id("a"), []float64{0.1, 0.5, 0.9})
		if !ok || len(detail.Series.Weights) == 0 || len(detail.Seasons) == 0 {
			t.Fatalf("found %t: %+v", ok, detail)
		}
		first, last := detail.Past[0], detail.Past[len(detail.Past)-1]
		if !last.Time.Equal(epoch) || last.Observed != float64(float32(spiky(epoch))) || epoch.Sub(first.Time) < 7*day-time.Hour {
			t.Errorf("the past runs from %+v to %+v", first, last)
		}
		var peak, unknown float64
		for i, point := range detail.Past {
			if i > 0 && !point.Time.After(detail.Past[i-1].Time) {
				t.Fatalf("point %d is out of order", i)
			}
			if math.IsNaN(point.Observed) {
				unknown++
			} else {
				peak = max(peak, point.Observed)
			}
		}
		if peak != 900 || detail.Series.Peak != 900 || unknown != 4 {
			t.Errorf("the past has the peak %g and %g unknown points", peak, unknown)
		}
		if end := detail.Path[len(detail.Path)-1]; detail.Path[0].Ahead != time.Minute || end.Ahead < time.Hour || len(end.Quantiles) != 3 || len(detail.Path) > 400 {
			t.Errorf("the path has %d points and ends with %+v", len(detail.Path), end)
		}
	})
}

func TestPastKeepsAnAbnormalDipAndForgetsOldSteps(t *testing.T) {
	p := newPast(time.Minute)
	add := func(minute int, observed float64, abnormal bool) {
		p.add(&forecast.Result{Time: epoch.Add(time.Duration(minute) * time.Minute), Observed: observed, Expected: 10, Demand: observed, Anomaly: abnormal})
	}
	add(0, 12, false)
	add(1, 1, true)
	add(2, 8, true)
	add(3, 13, false)
	add(1000, 10, false)
	if got := p.points()[0]; got.Observed != 1 || got.Demand != 13 || !got.Anomaly {
		t.Errorf("the first half hour is %+v", got)
	}
	add(1000+7*1440, 11, false)
	if got := p.points(); len(got) != 1 || got[0].Observed != 11 {
		t.Errorf("a week later it holds %+v", got)
	}
}

func TestThinnedPastKeepsSpikesAndIgnoresNoise(t *testing.T) {
	for name, c := range map[string]struct {
		observed, expected []float64
		halfBand, want     float64
	}{
		"noise":           {[]float64{100, 108, 95}, []float64{100, 100, 100}, 10, 100},
		"a spike":         {[]float64{100, 130, 95}, []float64{100, 100, 100}, 10, 130},
		"a scheduled job": {[]float64{100, 300, 95}, []float64{100, 290, 100}, 250, 300},
	} {
		p := newPast(time.Minute)
		for i, observed := range c.observed {
			p.add(&forecast.Result{Time: epoch.Add(time.Duration(i) * time.Minute), Observed: observed, Expected: c.expected[i], Upper: c.expected[i] + c.halfBand})
		}
		p.add(&forecast.Result{Time: epoch.Add(24 * time.Hour)})
		if got := p.points()[0].Observed; math.Abs(got-c.want) > 0.5 {
			t.Errorf("%s shows as %g, not %g", name, got, c.want)
		}
	}
}

func TestCompanionJoin(t *testing.T) {
	series := func(value float64, pairs ...string) ingest.Series {
		return ingest.Series{Labels: labels.FromStrings(pairs...), Values: []float64{value}}
	}
	load := labels.FromStrings("__name__", "load", "job", "web", "service", "cart")
	for want, c := range map[string]auxiliary{
		"[1]": {series(1, "__name__", "latency", "service", "cart", "zone", "a"), series(2, "service", "pay")},
		"[3]": {series(3)},
		"[]":  {series(4, "service", "cart", "pod", "a"), series(5, "service", "cart", "pod", "b")},
	} {
		if got := fmt.Sprint(c.of(load)); got != want {
			t.Errorf("%v gives %s, want %s", c, got, want)
		}
	}
}

func TestPackedPointKeepsItsDigits(t *testing.T) {
	nan := float32(math.NaN())
	for _, point := range [][columns]float32{
		{100.25, 98, 90, 107, 111}, {0.99995, 0.99997, 0.99993, 1, 0.99995}, {nan, 5, 4, 6, 7}, {3, nan, nan, nan, 3}, {nan, nan, nan, nan, nan},
	} {
		packed := pack(point)
		got := packed.unpack(isNaN(point[colObserved]))
		for i, want := range point {
			if isNaN(want) != isNaN(got[i]) || math.Abs(float64(got[i]-want)) > float64(firstKnown(point[colUpper]-point[colLower], 0))/200 {
				t.Errorf("%v comes back as %v", point, got)
			}
		}
	}
}
