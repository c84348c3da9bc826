package engine

import (
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

var update = flag.Bool("update", false, "write the golden directories that -run selects; one that was released must never change")

const goldenDirectories = goldenDir + "/version2"

// directoryCases gives the settings of each golden storage directory of version 2. Between them they
// have every part of a state. The papers' models are saved as in version 1, whose files cover them.
func directoryCases() map[string]string {
	return map[string]string{
		"auto": one("step: 1m, history: 3d, limit: {above: 300}, " + svrSettings),
		"members": one("step: 1h, history: 16d, horizons: [1h, 3h], members: [kf], prefilter: savgol, " +
			"events: [{name: sale, start: 1999-12-28T10:00:00Z, end: 1999-12-28T14:00:00Z}]"),
		"ets": one("step: 1h, history: 16d, horizons: [1h, 3h], model: ets, timezone: Europe/Berlin, scaling: {quantile: 0.8}"),
	}
}

func TestGoldenDirectories(t *testing.T) {
	for name, settings := range directoryCases() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path, dir := filepath.Join(goldenDirectories, name), t.TempDir()
			if *update {
				writeGoldenDirectory(t, path, settings)
			}
			var want golden
			readJSON(t, path+".json", &want)
			check(t, os.CopyFS(dir, os.DirFS(path)))
			// Processors differ more in the single precision of the networks.
			const tolerance = 10 * lastDigits
			continueGolden(t, dir, settings, want, tolerance, tolerance)
		})
	}
}

// writeGoldenDirectory saves one run, and notes what another serves that is never stopped.
func writeGoldenDirectory(t *testing.T, path, settings string) {
	var want golden
	check(t, os.RemoveAll(path))
	bubble(t, signals{"a": goldenTraffic}, func(r *rig) {
		r.withWorkload()
		unbroken := r.beside(settings)
		r.dir, r.options.CheckpointInterval = path, day
		r.launch(settings)
		r.run(goldenAge)
		s := r.series("a")
		if s.Status&forecast.Training != 0 || !s.Status.Ready() {
			t.Fatalf("the model has not been fitted: %s", text(s))
		}
		want.Saved = numbers(s)
		r.stop()
		for range 24 {
			r.run(time.Hour)
			want.NextDay = append(want.NextDay, medians(unbroken.series("a")))
		}
	})
	check(t, os.Remove(filepath.Join(path, "lock")))
	check(t, os.WriteFile(path+".json", append(must(json.Marshal(want)), '\n'), 0o644))
}
