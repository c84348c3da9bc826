package engine

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
)

// edit changes the configuration by "reload" or by "restart".
func (r *rig) edit(by, text string) {
	r.Helper()
	if r.text = text; by == "reload" {
		r.reload(text)
	} else {
		r.restartAfter(0)
	}
}

func eachWayToEdit(t *testing.T, name string, series signals, test func(r *rig, by string)) {
	for _, by := range []string{"reload", "restart"} {
		t.Run(by+" with "+name, func(t *testing.T) {
			dir := t.TempDir()
			bubble(t, series, func(r *rig) {
				r.dir = dir
				test(r, by)
			})
		})
	}
}

// holdReplays keeps history from being stepped until the returned function is called.
func (r *rig) holdReplays() (release func()) {
	for range cap(r.replayers) {
		r.replayers <- struct{}{}
	}
	return func() {
		for range cap(r.replayers) {
			r.replayers.release()
		}
		r.run(0)
	}
}

func TestEditsReplayOnlyIfTheyMustAndEqualAnUnbrokenRun(t *testing.T) {
	for change, replays := range map[string]bool{
		"expr: x":        false,
		"expr: ' ((x))'": false,
		"expr: x, horizons: [10m, 2h], quantiles: [0.2, 0.8]":     false,
		"expr: x, scaling: {per_replica: 5}":                      false,
		"expr: x, max_series: 5, retire_after: 2h":                false,
		"expr: x, timezone: Etc/UTC, holidays: ['2001-05-01']":    false,
		"expr: x, model: kf":                                      true,
		"expr: x, prefilter: savgol":                              true,
		"expr: x, horizons: [3d]":                                 true,
		"expr: x, holidays: ['2000-01-01']":                       true,
		"expr: x, exclude: ['2000-01-01T00:10/2000-01-01T00:20']": true,
		"expr: x, step: 2m":                                       true,
		"expr: x, absent: zero":                                   true,
		"expr: x, timezone: Asia/Tokyo":                           true,
		"expr: x, limit: {above: 1000}":                           true,
		"expr: x, " + svrSettings:                                 true,
	} {
		series := traffic(1).since(-100*time.Minute).without(-time.Hour, -50*time.Minute).except(20*time.Minute, 22*time.Minute, math.NaN())
		eachWayToEdit(t, change, signals{"a": series}, func(r *rig, by string) {
			text := "defaults: {history: 2h}\nforecasts: [{name: f, " + change + "}]"
			r.withWorkload()
			unbroken := r.beside(text)
			r.start(one("history: 2h"))
			r.run(time.Hour)
			r.edit(by, text)
			r.run(2 * time.Minute)
			got, want := *r.series("a"), unbroken.series("a")
			if strings.Contains(change, "svr") {
				// The policy's history is read from the source, and so starts an hour later.
				if fit := want.Replicas; math.Abs(got.Replicas-fit) > 1 || got.Replicas == math.Ceil(got.Demand/30) {
					r.Errorf("the policy asks for %g replicas, want about %g", got.Replicas, fit)
				}
				got.Replicas, got.LastReplicas = want.Replicas, want.LastReplicas
			}
			wantSame(r, &got, want)
			if strings.Contains(r.log.String(), "Replayed history") != replays {
				r.Errorf("want a replay: %t\n%s", replays, r.log.String())
			}
			r.wantMetric(0, "checkpoints_set_aside_total")
			r.wantMetric(0, "series_replaying")
		})
	}
}

// disk grows by 0.3% a day, and so is full 80 days after epoch. Its daily
// clean-up hides that from anyone who sees only a few days.
func disk(t time.Time) float64 {
	days := t.Sub(epoch).Hours() / 24
	return 0.66 + 0.003*days + 0.05*(days-math.Floor(days)) + (traffic(1)(t)-traffic(2)(t))/2000 + 0.01*math.Sin(days)
}

func TestEditsKeepTheDateWhenTheSourceHasForgotten(t *testing.T) {
	const base = "history: 120d, limit: {above: 0.95}"
	learnt := t.TempDir()
	var want float64
	bubble(t, signals{"a": disk}, func(r *rig) {
		r.dir = learnt
		r.start(one("step: 30m, holidays: ['1999-12-01'], " + base))
		want = r.series("a").Limit.Likely / 86400
	})
	if want < 70 || want > 90 {
		t.Fatalf("%g days are left before any edit", want)
	}
	for name, text := range map[string]string{
		"no holiday":      one("step: 30m, " + base),
		"an exclusion":    one("step: 30m, exclude: ['1999-12-31/2000-01-01'], " + base),
		"a time zone":     one("step: 30m, timezone: America/New_York, " + base),
		"a model":         one("step: 30m, model: naive, " + base),
		"a shorter step":  one("step: 10m, " + base),
		"a longer step":   one("step: 1h, " + base),
		"an uneven step":  one("step: 45m, " + base),
		"a short history": one("step: 30m, history: 1d, limit: {above: 0.95}"),
		"a new name":      "forecasts: [{name: g, expr: x, step: 30m, " + base + "}]",
		"a continuation":  "forecasts: [{name: f, expr: y, continues: x, step: 30m, " + base + "}]",
		"both at once":    "forecasts: [{name: g, expr: y, continues: [z, (x)], step: 30m, " + base + "}]",
	} {
		for _, down := range []bool{false, true} {
			eachWayToEdit(t, fmt.Sprintf("%s, source down: %t", name, down), signals{"a": signal(disk).since(-3 * day)}, func(r *rig, by string) {
				check(r, os.CopyFS(r.dir, os.DirFS(learnt)))
				r.source.set("y", r.source.exprs["x"])
				if down {
					r.source.failWith(errRefused)
				}
				r.start(one("step: 30m, holidays: ['1999-12-01'], " + base))
				r.edit(by, text)
				r.run(5 * time.Minute)
				f := r.Forecasts()[0]
				if got := f.Series[0].Limit.Likely / 86400; !(math.Abs(got-want) < 4) || f.Replaying > 0 || f.Loading {
					r.Errorf("%g days are left, want %g; %d series wait for a replay\n%s", got, want, f.Replaying, r.log.String())
				}
			})
		}
	}
}

func TestOldModelAnswersUntilTheNewOneHasCaughtUp(t *testing.T) {
	for _, change := range []string{"model: kf", "step: 20s", "step: 3m"} {
		eachWayToEdit(t, change, signals{"a": traffic(1)}, func(r *rig, by string) {
			r.start(one("history: 6h"))
			before := r.series("a")
			if by == "restart" {
				r.stop()
				r.launch("forecasts: [{name: other, expr: nothing}]")
			}
			release := r.holdReplays()
			r.reload(one("history: 6h, " + change))
			for range 6 {
				r.run(time.Minute)
				f, s := r.forecast("f"), r.series("a")
				if f.Loading || f.Replaying != 1 || !s.StatusAt(time.Now()).Ready() || time.Since(s.Origin) > f.Config.Learner.Step+15*time.Second ||
					s.Samples < before.Samples || !(math.Abs(s.Horizons[0].Value-s.Observed) < 25) || !(s.Demand >= s.Observed) {
					r.Fatalf("during the replay it serves %+v\n%s", f, text(s))
				}
			}
			r.wantMetric(1, "series_replaying")
			release()
			r.wantMetric(0, "series_replaying")
		})
	}
}

func TestRevertingAMistakeLosesNothing(t *testing.T) {
	for name, mistake := range map[string]string{
		"another expression": "forecasts: [{name: f, expr: y, history: 1h}]",
		"no such forecast":   "forecasts: [{name: g, expr: y, history: 1h}]",
	} {
		eachWayToEdit(t, name, signals{"a": traffic(1)}, func(r *rig, by string) {
			r.source.set("y", signals{"a": constant(5)})
			unbroken := r.beside(one("history: 2h"))
			r.start(one("history: 2h"))
			r.run(time.Hour)
			r.edit(by, mistake)
			r.run(time.Hour)
			if s := r.Forecasts()[0].Series[0]; s.Samples != 121 || s.Horizons[0].Value != 5 {
				r.Errorf("the other expression serves %s", text(s))
			}
			r.wantLogged("kept_for=30d")
			r.edit(by, one("history: 2h"))
			r.run(time.Minute)
			wantSame(r, r.series("a"), unbroken.series("a"))
		})
	}
}

func TestUnusedArchiveIsRemovedWhenItsTimeIsUp(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.dir, r.options.UnusedRetention, r.options.CheckpointInterval = dir, day, day
		r.source.set("y", signals{"a": constant(5)})
		r.source.set("z", signals{"a": constant(5)})
		r.start("defaults: {step: 1h}\nforecasts: [{name: f, expr: x}, {name: g, expr: z}]")
		r.reload("forecasts: [{name: f, expr: y, step: 1h, continues: z}]")
		r.skew.Store(int64(100 * day)) // a wrong clock removes nothing
		r.run(2 * time.Hour)
		r.skew.Store(0)
		r.restartAfter(20 * time.Hour)
		r.run(time.Hour)
		if got := fmt.Sprint(r.options.Archives.Exprs()); got != "[x y z]" {
			t.Errorf("before the time is up there are archives of %s", got)
		}
		r.run(3 * time.Hour)
		if got := fmt.Sprint(r.options.Archives.Exprs()); got != "[y z]" {
			t.Errorf("after the time is up there are archives of %s", got)
		}
	})
}

func TestModelsAreRebuiltFromTheArchiveAlone(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1), "b": traffic(2), "gone": traffic(3).until(-30 * time.Minute)}, func(r *rig) {
		unbroken := r.beside(one("history: 3h"))
		r.dir = dir
		r.start(one("history: 3h"))
		r.run(time.Hour)
		r.stop()
		check(t, os.Remove(filepath.Join(dir, "f.checkpoint")))
		r.source.failWith(errRefused)
		r.restartAfter(0)
		r.wantServed("a", "b")
		wantSame(t, r.series("b"), unbroken.series("b"))
		r.run(10 * time.Minute)
		r.source.setFault(nil)
		r.run(time.Minute)
		wantSame(t, r.series("b"), unbroken.series("b"))
	})
}

func TestALongerHistoryIsRead(t *testing.T) {
	eachWayToEdit(t, "a longer history", signals{"a": traffic(1).since(-4 * time.Hour)}, func(r *rig, by string) {
		unbroken := r.beside(one("history: 5h"))
		r.start(one("history: 2h"))
		r.edit(by, one("history: 5h"))
		r.run(20 * time.Second)
		wantSame(r, r.series("a"), unbroken.series("a"))
	})
}

func TestSkippedHistoryIsReadAgain(t *testing.T) {
	for _, stored := range []bool{false, true} {
		t.Run(fmt.Sprint("stored: ", stored), func(t *testing.T) {
			dir := t.TempDir()
			bubble(t, signals{"a": traffic(1).since(-40 * time.Hour)}, func(r *rig) {
				if stored {
					r.dir = dir
				}
				unbroken := r.beside(one("history: 2d"))
				r.source.setFault(func(_ context.Context, q ingest.Query) error {
					if q.Grid.Start.Before(epoch.Add(-30*time.Hour)) && time.Since(epoch) < 3*time.Minute {
						return &ingest.StatusError{Code: 500}
					}
					return nil
				})
				r.start(one("history: 2d"))
				if s := r.series("a"); s.Samples > 30*60+2 || !s.Status.Ready() {
					t.Fatalf("while old steps cannot be read it serves %s", text(s))
				}
				if stored {
					r.restartAfter(0)
				}
				r.run(10 * time.Minute)
				// The two took different steps at the pace of old history, which grades fewer forecasts.
				got, want := *r.series("a"), unbroken.series("a")
				got.Horizons = slices.Clone(got.Horizons)
				for i, h := range want.Horizons {
					got.Horizons[i].ReportCard = h.ReportCard
				}
				wantSame(t, &got, want)
				r.source.asked()
				r.run(3 * time.Hour)
				if asked := r.source.asked(); stepsOf(asked) != 180 {
					t.Errorf("it goes on reading: %d steps in three hours", stepsOf(asked))
				}
			})
		})
	}
}

func TestStepsThatMissedTheArchiveAreReadAgain(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		unbroken := r.beside(one("history: 3h, model: kf"))
		r.dir = dir
		r.start(one("history: 3h"))
		// A file in the directory's place makes every write fail.
		archived := r.runners()[0].archive.Dir()
		check(t, os.Rename(archived, archived+".away"))
		check(t, os.WriteFile(archived, nil, 0o600))
		r.run(50 * time.Minute)
		r.wantMetric(0, "archive_last_write_successful")
		r.wantMetric(1, "checkpoint_last_successful")
		check(t, os.Remove(archived))
		check(t, os.Rename(archived+".away", archived))
		r.run(time.Hour)
		r.wantMetric(1, "archive_last_write_successful")
		if strings.Contains(r.log.String(), "Replayed") {
			t.Error("the model was replayed, though it had every step")
		}
		r.source.failWith(errRefused)
		r.reload(one("history: 3h, model: kf"))
		r.run(time.Second)
		wantSame(t, r.series("a"), unbroken.series("a"))
	})
}

func TestFormat1BecomesAnArchive(t *testing.T) {
	old := must(os.ReadFile(filepath.Join(goldenDir, "defaults.checkpoint")))
	for name, texts := range map[string][]string{
		"an edit after the upgrade":   {one(""), one("timezone: Asia/Tokyo, model: naive")},
		"an edit with the upgrade":    {one("step: 5m, model: naive")},
		"a new name with the upgrade": {"forecasts: [{name: g, expr: x}]"},
		"a mistake with the upgrade":  {"forecasts: [{name: f, expr: y}]", one("")},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			check(t, os.WriteFile(filepath.Join(dir, "f.checkpoint"), old, 0o600))
			bubble(t, nil, func(r *rig) {
				time.Sleep(goldenAge)
				r.dir = dir
				r.source.set("y", signals{"a": constant(5)})
				r.source.setFault(func(_ context.Context, q ingest.Query) error {
					if q.Expr == "x" {
						return errRefused
					}
					return nil
				})
				for _, r.text = range texts {
					r.restartAfter(0)
					r.run(5 * time.Second)
				}
				s := r.Forecasts()[0].Series[0]
				if days := time.Duration(s.Samples) * r.Forecasts()[0].Config.Learner.Step / day; days < 14 || s.Status&(forecast.WarmingUp|forecast.LearningDaily) != 0 {
					t.Errorf("it has %d days and serves %s\n%s", days, text(s), r.log.String())
				}
			})
		})
	}
}

func TestFormat1StaysUntilItsHistoryIsArchived(t *testing.T) {
	dir, old := t.TempDir(), must(os.ReadFile(filepath.Join(goldenDir, "defaults.checkpoint")))
	path := filepath.Join(dir, "f.checkpoint")
	check(t, os.WriteFile(path, old, 0o600))
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		time.Sleep(goldenAge)
		r.dir = dir
		r.launch("forecasts: [{name: other, expr: nothing}]")
		check(t, os.WriteFile(filepath.Join(dir, "archive"), nil, 0o600))
		r.reload(one(""))
		r.run(20 * time.Minute)
		if s := r.series("a"); string(must(os.ReadFile(path))) != string(old) || s.Samples < 15*1440 {
			t.Fatalf("the old file was replaced, or it serves %s", text(s))
		}
		r.wantMetric(0, "checkpoint_last_successful")
		if held := r.runners()[0].published.Load().tracked[0].unarchived.Len(); held > 15 {
			t.Errorf("%d steps wait in memory while nothing can be written", held)
		}
		check(t, os.Remove(filepath.Join(dir, "archive")))
		r.run(time.Hour)
		r.wantMetric(1, "checkpoint_last_successful")
		// By now the source has replaced the estimates, so a replay sees what a new process does.
		r.reload(one("model: naive"))
		if got, want := r.series("a"), r.beside(one("model: naive")); got.Samples < 15*1440 {
			t.Errorf("it serves %s", text(got))
		} else if r.run(0); math.Abs(got.Horizons[1].Quantiles[0]-want.series("a").Horizons[1].Quantiles[0]) > 0.5 {
			t.Errorf("it serves\n%s, want\n%s", text(got), text(want.series("a")))
		}
	})
}

func TestDamagedFormat1OfAnotherExpressionIsSetAside(t *testing.T) {
	dir, old := t.TempDir(), must(os.ReadFile(filepath.Join(goldenDir, "defaults.checkpoint")))
	old[len(old)/2]++
	check(t, os.WriteFile(filepath.Join(dir, "f.checkpoint"), old, 0o600))
	bubble(t, nil, func(r *rig) {
		r.dir = dir
		r.source.set("y", signals{"a": constant(5)})
		r.start("forecasts: [{name: f, expr: y, history: 1h}]")
		r.wantMetric(1, "checkpoints_set_aside_total")
		r.wantMetric(1, "checkpoint_last_successful")
		if !r.runners()[0].archive.Exists() {
			t.Errorf("nothing is archived\n%s", r.log.String())
		}
	})
}

func TestSeriesWithAnOpenAlertDoesNotRetire(t *testing.T) {
	filling := signal(func(t time.Time) float64 { return 90 + t.Sub(epoch).Hours() })
	dir := t.TempDir()
	bubble(t, signals{"filling": filling.until(time.Hour), "flat": constant(10).until(time.Hour)}, func(r *rig) {
		const settings = "step: 5m, history: 2d, forget_after: 2d, limit: {above: 100}, "
		r.dir = dir
		r.start(one(settings))
		r.run(5 * time.Hour)
		r.wantServed("filling")
		r.edit("restart", one(settings+"model: naive"))
		r.run(time.Hour)
		r.wantServed("filling")
		r.reload(one(settings + "anomaly: {accepted_changes: ['2000-01-01T03:00']}"))
		r.wantServed()
	})
}
