package engine

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

const (
	goldenDir = "testdata/golden"
	// goldenAge is when, after epoch, the golden checkpoints were saved.
	goldenAge = 6*time.Hour + 30*time.Second
	// Processors differ in their last digits.
	lastDigits = 0.005
	// What an upgrade learns anew, from the history that a checkpoint holds, may differ by
	// this much. The series runs from 60 to 140, with a noise of 4.6.
	relearntMedian, relearntEdge = 5.0, 10.0
)

// goldenCases gives the settings of each checkpoint of version 1. The long step keeps the files small.
func goldenCases() map[string]string {
	cases := map[string]string{"limit-and-svr": "limit: {above: 300}, prefilter: savgol, " + svrSettings}
	for _, path := range must(filepath.Glob(filepath.Join(goldenDir, "*.checkpoint"))) {
		if model := filepath.Base(path[:len(path)-len(".checkpoint")]); slices.Contains(forecast.Models(), model) {
			cases[model] = "model: " + model
		}
	}
	for name, settings := range cases {
		cases[name] = one("step: 1h, history: 16d, horizons: [1h, 3h], " + settings)
	}
	// Short steps have state that long ones lack.
	cases["defaults"], cases["members"] = one(""), one("step: 15s, history: 2d, members: [ets, kf]")
	return cases
}

// goldenTraffic is what the golden checkpoints learnt. A day after they were
// saved it jumps, which makes every fitted model fit again.
func goldenTraffic(t time.Time) float64 {
	if t.Sub(epoch) > goldenAge+day+time.Minute {
		return 300 + traffic(1)(t)
	}
	return traffic(1)(t)
}

// golden is what the promcast that wrote a checkpoint served.
type golden struct {
	Saved   []float64   // as numbers lists them
	NextDay [][]float64 // the medians after each further hour
}

// numbers lists what a series serves; JSON has no room for NaN and infinities.
func numbers(s *view.Series) []float64 {
	all := []float64{float64(s.Time.Sub(epoch) / time.Hour), float64(s.Samples), s.Observed, s.Expected, s.Demand, s.Replicas, s.Limit.Likely}
	for _, h := range s.Horizons {
		all = append(append(all, h.Value), h.Quantiles...)
	}
	for i, v := range all {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			all[i] = -1
		}
	}
	return all
}

func medians(s *view.Series) (all []float64) {
	for _, h := range s.Horizons {
		all = append(all, h.Value)
	}
	return all
}

func within(tolerance float64, got, want []float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance })
}

func readJSON(t *testing.T, path string, into any) {
	t.Helper()
	check(t, json.Unmarshal(must(os.ReadFile(path)), into))
}

// Checkpoints that an earlier promcast wrote must open whole, give the forecasts that it gave, and carry on.
func TestGoldenCheckpoints(t *testing.T) {
	var nextDay map[string][][]float64
	readJSON(t, filepath.Join(goldenDir, "next-day.json"), &nextDay)
	if cases := goldenCases(); len(cases) != len(nextDay) {
		t.Fatalf("there are %d checkpoints of known models, want %d", len(cases), len(nextDay))
	}
	for name, settings := range goldenCases() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path, dir, want := filepath.Join(goldenDir, name), t.TempDir(), golden{NextDay: nextDay[name]}
			readJSON(t, path+".json", &want.Saved)
			check(t, os.WriteFile(filepath.Join(dir, "f.checkpoint"), must(os.ReadFile(path+".checkpoint")), 0o600))
			median := relearntMedian
			if name != "auto" && slices.Contains(forecast.Models(), name) {
				median = lastDigits // a named model is carried over as it was saved
			}
			continueGolden(t, dir, settings, want, median, relearntEdge)
		})
	}
}

// Version 1 had no seasonal adjustment, so turning it off is no change of settings.
func TestGoldenCheckpointOpensWithoutSeasonalAdjustment(t *testing.T) {
	path, dir, want := filepath.Join(goldenDir, "ets"), t.TempDir(), golden{}
	var nextDay map[string][][]float64
	readJSON(t, filepath.Join(goldenDir, "next-day.json"), &nextDay)
	readJSON(t, path+".json", &want.Saved)
	want.NextDay = nextDay["ets"]
	check(t, os.WriteFile(filepath.Join(dir, "f.checkpoint"), must(os.ReadFile(path+".checkpoint")), 0o600))
	settings := one("step: 1h, history: 16d, horizons: [1h, 3h], model: ets, model_options: {seasonal_adjustment: none}")
	continueGolden(t, dir, settings, want, lastDigits, relearntEdge)
}

// continueGolden opens dir with the source down, and then carries on for a day and through a refit.
func continueGolden(t *testing.T, dir, settings string, want golden, median, edge float64) {
	bubble(t, signals{"a": goldenTraffic}, func(r *rig) {
		time.Sleep(goldenAge)
		r.dir, r.options.CheckpointInterval = dir, day
		r.withWorkload()
		r.source.failWith(errRefused)
		r.launch(settings)
		r.run(0)
		r.wantLogged("kept=1 relearning=0")
		const lastResult, perHorizon = 7, 3
		s := r.series("a")
		got := numbers(s)
		if !within(lastDigits, got[:lastResult], want.Saved[:lastResult]) || !within(edge, got, want.Saved) ||
			!within(median, medians(s), []float64{want.Saved[lastResult], want.Saved[lastResult+perHorizon]}) {
			r.Fatalf("it serves\n%v, want\n%v", got, want.Saved)
		}
		r.source.setFault(nil)
		for hour, wanted := range want.NextDay {
			r.run(time.Hour)
			s = r.series("a")
			if !within(median, medians(s), wanted) || s.Anomaly || s.Status&^(forecast.LearningWeekly|forecast.Fallback) != 0 {
				r.Fatalf("after %d hours it serves %s, want the medians %v", hour+1, text(s), wanted)
			}
		}
		r.wantSoundRefit()
	})
}

// wantSoundRefit runs past the jump of goldenTraffic until the model has been fitted again, if it ever is.
func (r *rig) wantSoundRefit() {
	fresh := r.forecast("f").Config.Learner
	if len(fresh.Members) == 0 && slices.Contains([]string{"auto", "naive", "stratos"}, fresh.Model) {
		return
	}
	for before, hours := r.metric("fits_total"), 0; r.metric("fits_total") == before; hours++ {
		if hours > 100 {
			r.Fatal("the model was not fitted again")
		}
		r.run(time.Hour)
	}
	r.run(2 * fresh.Step)
	r.wantMetric(0, "fit_errors_total")
	s := r.series("a")
	next := s.Horizons[0]
	if !s.Status.Ready() || !(math.Abs(next.Value-s.Observed) < s.Observed/2) || !(next.Quantiles[0] < next.Value && next.Value < next.Quantiles[1]) {
		r.Fatalf("after a refit it serves %s", text(s))
	}
}
