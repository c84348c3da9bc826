package format1_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/internal/storage/format1"
)

func state(name string) []byte {
	return must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile("testdata/" + name + ".gz")))))))
}

func history(name string) []format1.Sample {
	c := cases[name].config
	return must(format1.History(state(name), c.Step, c.Location))
}

func TestHistoryIsWhatTheSeriesDid(t *testing.T) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			var last int64
			var exact, recent, misses, levels float64
			samples := history(name)
			for _, s := range samples {
				at := time.Unix(s.Time, 0)
				truth := c.value(at)
				if s.Time <= last || s.Time%int64(c.config.Step.Seconds()) != 0 || at.After(saved) {
					t.Fatalf("a sample at %s follows one at %s", at, time.Unix(last, 0))
				}
				if last = s.Time; s.Exact {
					if exact++; !(math.Abs(s.Value-truth) <= 1e-6*truth) {
						t.Fatalf("at %s it has exactly %g, want %g", at, s.Value, truth)
					}
				}
				if saved.Sub(at) < 14*day && !math.IsNaN(truth) {
					recent, misses, levels = recent+1, misses+math.Abs(s.Value-truth), levels+truth
				}
			}
			if steps := float64(min(c.history, 14*day) / c.config.Step); recent < 0.96*steps {
				t.Errorf("it has %g of the last %g steps", recent, steps)
			}
			if minutes := float64(day / max(c.config.Step, time.Minute)); exact < 0.9*minutes {
				t.Errorf("only %g samples are exact", exact)
			}
			if misses > 0.07*levels {
				t.Errorf("samples are off by %.1f%% on average", 100*misses/levels)
			}
		})
	}
}

func TestGapsStayGaps(t *testing.T) {
	for _, s := range history("traffic") {
		// A slot that had any sample is filled.
		at, value := time.Unix(s.Time, 0), cases["traffic"].value
		if slot := at.Truncate(5 * time.Minute); math.IsNaN(value(slot)) && math.IsNaN(value(slot.Add(4*time.Minute))) {
			t.Fatalf("there is a sample at %s", at)
		}
	}
}

func TestEstimatesAreAsNoisyAsTheSeries(t *testing.T) {
	var scatter []float64
	for _, s := range history("traffic") {
		if !s.Exact {
			scatter = append(scatter, s.Value/usualTraffic(time.Unix(s.Time, 0))-1)
		}
	}
	if mean, deviation := stat.MeanStdDev(scatter, nil); math.Abs(mean) > 0.002 || math.Abs(deviation-0.05) > 0.012 {
		t.Errorf("estimates lie %.4f ± %.4f from the usual value, want 0 ± 0.05", mean, deviation)
	}
}

func TestALimitKeepsEachDaysExtremes(t *testing.T) {
	for _, name := range []string{"disk", "free-space"} {
		c, days := cases[name], map[time.Time][]float64{}
		for _, s := range history(name) {
			date := time.Unix(s.Time, 0).UTC().Truncate(day)
			days[date] = append(days[date], s.Value)
		}
		for date := saved.Add(day - c.history).Truncate(day); date.Add(day).Before(saved); date = date.Add(day) {
			var truth []float64
			for at := date; at.Before(date.Add(day)); at = at.Add(c.config.Step) {
				truth = append(truth, c.value(at))
			}
			if got := days[date]; len(got) < 2 || math.Abs(slices.Min(got)-slices.Min(truth))+math.Abs(slices.Max(got)-slices.Max(truth)) > 1e-3 {
				t.Fatalf("%s: %s has %d samples, which do not span %g to %g", name, date, len(got), slices.Min(truth), slices.Max(truth))
			}
		}
	}
}

func TestHistoryNeedsOnlyTheStep(t *testing.T) {
	want := map[int64]float64{}
	for _, s := range history("traffic") {
		want[s.Time] = s.Value
	}
	for _, zone := range []*time.Location{nil, must(time.LoadLocation("Asia/Tokyo"))} {
		same := 0
		for _, s := range must(format1.History(state("traffic"), time.Minute, zone)) {
			if math.Abs(s.Value-want[s.Time]) < 1e-9 {
				same++
			}
		}
		// The hour of the clock change is only guessed.
		if same < len(want)-150 {
			t.Errorf("in the zone %v, %d of %d samples are the same", zone, same, len(want))
		}
	}
	if _, err := format1.History(state("traffic"), time.Hour, berlin); !errors.Is(err, format1.ErrOtherStep) {
		t.Errorf("at another step: %v", err)
	}
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"free-space", "new-level", "disk"} {
		whole, step := state(name), cases[name].config.Step
		for range 100 {
			if _, err := format1.History(whole[:random.IntN(len(whole))], step, nil); err == nil {
				t.Fatalf("%s: a truncated state was read", name)
			}
			damaged := slices.Clone(whole)
			for _, at := range []int{random.IntN(150), random.IntN(len(whole)), len(whole) - 1 - random.IntN(25_000)} {
				damaged[at] ^= 1 << random.IntN(8)
			}
			samples, _ := format1.History(damaged, step, nil)
			for i, s := range samples {
				if !(math.Abs(s.Value) <= 1e30) || i > 0 && s.Time <= samples[i-1].Time {
					t.Fatalf("%s: sample %d is %+v", name, i, s)
				}
			}
		}
	}
}

func BenchmarkHistory(b *testing.B) {
	disk := state("disk")
	for b.Loop() {
		must(format1.History(disk, time.Minute, nil))
	}
}
