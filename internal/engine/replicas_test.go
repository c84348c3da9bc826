package engine

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// agreement starts a second replica a day after the first, so that their
// histories begin a day apart. It returns the share of the next day's forecasts
// whose median and edges all lie within a tenth of the band's width.
func agreement(t *testing.T, series signal, step time.Duration) (share float64) {
	bubble(t, signals{"a": series}, func(r *rig) {
		text := one("step: " + model.Duration(step).String())
		r.start(text)
		r.run(day)
		second := r.beside(text)
		var agreed, all float64
		for range day / step {
			r.run(step)
			for i, h := range r.series("a").Horizons {
				other := second.series("a").Horizons[i]
				apart := max(math.Abs(h.Value-other.Value), math.Abs(h.Quantiles[0]-other.Quantiles[0]), math.Abs(h.Quantiles[1]-other.Quantiles[1]))
				agreed += float64(bit(apart <= (h.Quantiles[1]-h.Quantiles[0])/10))
				all++
			}
		}
		share = agreed / all
	})
	return share
}

func TestReplicasAgree(t *testing.T) {
	if share := agreement(t, traffic(1), 5*time.Minute); !(share >= 0.8) {
		t.Errorf("%.0f%% of forecasts agree", 100*share)
	}
}

func TestReplicasAgreeOnRealTraces(t *testing.T) {
	pattern := "nab_tweets/*"
	if *long {
		pattern = "*/*.csv.gz"
	}
	var shares []float64
	for _, path := range must(filepath.Glob(filepath.Join(testenv.Data(t, "traces"), pattern))) {
		file := must(os.Open(path))
		grid, series, err := ingest.ReadFile(file, ingest.FileOptions{})
		file.Close()
		check(t, err)
		// The trace ends with the test. Its gaps become NaN samples, so that the series does not retire.
		values := series[0].Values
		for i := 1; i < len(values); i++ {
			if math.IsNaN(values[i]) {
				values[i] = math.NaN()
			}
		}
		trace := func(at time.Time) float64 {
			if i := len(values) - 1 - int(epoch.Add(2*day).Sub(at)/grid.Step); i >= 0 && i < len(values) {
				return values[i]
			}
			return ingest.AbsentValue()
		}
		if time.Duration(grid.Steps)*grid.Step < 17*day {
			continue // both replicas would read the same history
		}
		shares = append(shares, agreement(t, trace, grid.Step))
		t.Logf("%5.1f%% %s", 100*shares[len(shares)-1], filepath.Base(path))
	}
	slices.Sort(shares)
	t.Logf("%d traces: the median share is %.1f%% and the least %.1f%%", len(shares), 100*shares[len(shares)/2], 100*shares[0])
	if !(shares[len(shares)/2] >= 0.8) {
		t.Error("too few forecasts agree")
	}
}
