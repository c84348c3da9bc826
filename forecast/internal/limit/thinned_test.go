package limit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// An archive keeps the lowest and the highest value of each bucket, without their order.
func TestThinnedHistoryGivesTheDateOfFullHistory(t *testing.T) {
	const step = 300
	for name, disk := range map[string]shape{
		"steady":                func(t float64) float64 { return 20 + t/day/2.5 },
		"a daily wave":          func(t float64) float64 { return 20 + t/day/2.5 + 5*wave(t, day) },
		"a nightly job":         func(t float64) float64 { return 20 + t/day/3 + 15*nightly(t) },
		"weekly clean-ups":      func(t float64) float64 { return 10 + t/day/3 + 25*saw(t, 7*day) },
		"a resize":              func(t float64) float64 { return 45 + t/day/2 - 30*ramp(t, 70.3*day, 1) },
		"a foreign reading":     except(func(t float64) float64 { return 20 + t/day/2.5 }, 100*day, 100*day+step, func(float64) float64 { return 99 }),
		"growth that speeds up": func(t float64) float64 { return 5 * math.Exp2(t/(33*day)) },
		"a leak":                func(t float64) float64 { return 30 + 70*saw(t, 11*day) },
	} {
		rng, values := rand.New(rand.NewPCG(4, 4)), make([]float64, 120*day/step)
		for i := range values {
			values[i] = disk(float64(i*step)) + 0.05*rng.NormFloat64()
		}
		replay := func(bucket, fullDays int) (left TimeLeft) {
			tracker, full := newTracker(step, 100, false), len(values)-fullDays*day/step
			for i := 0; i < full; i += bucket {
				tracker.Observe(int64(monday/step+i), slices.Min(values[i:i+bucket]), true)
				tracker.Observe(int64(monday/step+i+bucket-1), slices.Max(values[i:i+bucket]), true)
			}
			for i := full; i < len(values); i++ {
				left = tracker.Observe(int64(monday/step+i), values[i], true)
			}
			return left
		}
		want := replay(0, 120).Likely
		for _, c := range [][2]int{{hour / step, 3}, {2 * hour / step, 1}, {day / step, 16}} {
			if got := replay(c[0], c[1]).Likely; !(math.Abs(got/want-1) < 0.01) {
				t.Errorf("%s in buckets of %d steps until %d days ago: %.2f days left, and %.2f from all samples", name, c[0], c[1], got/day, want/day)
			}
		}
	}
}

func BenchmarkObserveThinned(b *testing.B) {
	tracker, rng := newTracker(60, 1e9, false), rand.New(rand.NewPCG(1, 1))
	index := int64(monday / 60)
	for b.Loop() {
		index += 30
		tracker.Observe(index, float64(index%2880)+10*rng.Float64(), true)
	}
}
