package engine

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

var update = flag.Bool("update", false, "write the golden checkpoints that -run selects; one that was released must never change")

const goldenDir = "testdata/golden"

// goldenCases gives the settings of each golden checkpoint. The long step keeps the files small.
func goldenCases() map[string]string {
	cases := map[string]string{"limit-and-svr": "limit: {above: 300}, prefilter: savgol, " + svrSettings}
	for _, model := range forecast.Models() {
		cases[model] = "model: " + model
	}
	for name, settings := range cases {
		cases[name] = one("step: 1h, history: 16d, horizons: [1h, 3h], " + settings)
	}
	// Short steps have state that long ones lack.
	cases["defaults"], cases["members"] = one(""), one("step: 15s, history: 2d, members: [ets, kf]")
	return cases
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

// Checkpoints that an earlier promcast wrote must open whole, and give the forecasts that it gave.
func TestGoldenCheckpoints(t *testing.T) {
	for name, settings := range goldenCases() {
		t.Run(name, func(t *testing.T) {
			golden, dir := filepath.Join(goldenDir, name), t.TempDir()
			if *update {
				writeGolden(t, golden, settings)
			}
			var want []float64
			check(t, json.Unmarshal(must(os.ReadFile(golden+".json")), &want))
			check(t, os.WriteFile(filepath.Join(dir, "f.checkpoint"), must(os.ReadFile(golden+".checkpoint")), 0o600))
			bubble(t, nil, func(r *rig) {
				time.Sleep(day)
				r.dir = dir
				r.source.failWith(errRefused)
				r.launch(settings)
				synctest.Wait()
				r.wantLogged("kept=1 relearning=0")
				// Bands and the model auto are learnt anew from the history that the checkpoint holds.
				near := func(a, b float64) bool { return math.Abs(a-b) <= 0.1*math.Abs(b) }
				if got := numbers(r.series("a")); !slices.EqualFunc(got, want, near) {
					t.Errorf("it serves\n%v, want\n%v", got, want)
				}
			})
		})
	}
}

func writeGolden(t *testing.T, golden, settings string) {
	dir := t.TempDir()
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.dir = dir
		r.withWorkload()
		r.start(settings)
		r.run(6 * time.Hour)
		s := r.series("a")
		if s.Status&forecast.Training != 0 || !s.Status.Ready() {
			t.Fatalf("the model has not been fitted: %s", text(s))
		}
		r.stop()
		check(t, os.MkdirAll(goldenDir, 0o755))
		check(t, os.WriteFile(golden+".json", append(must(json.Marshal(numbers(s))), '\n'), 0o644))
		check(t, os.WriteFile(golden+".checkpoint", must(os.ReadFile(filepath.Join(dir, "f.checkpoint"))), 0o644))
	})
}
