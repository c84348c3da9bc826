package limit

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/promcast/promcast/internal/storage/codec"
)

// feed runs a shape from one time until another, and returns the last answer.
func feed(tracker *Tracker, s shape, from, until float64) (left TimeLeft) {
	for now := int64(from); now < int64(until); now += tracker.step {
		left = tracker.Observe((monday+now)/tracker.step, s(float64(now)), true)
	}
	return left
}

func save(tracker *Tracker) []byte {
	c := codec.Saver(nil)
	tracker.State(c)
	return c.Buffer()
}

func TestUnknownUntilWarmUnlessFull(t *testing.T) {
	if left := feed(newTracker(60, 100, false), func(t float64) float64 { return t / 60 }, 0, 29*minute); !math.IsNaN(left.Likely) {
		t.Errorf("29 samples give %+v, want NaN", left)
	}
	for _, value := range []float64{100, 101} {
		if left := newTracker(60, 100, false).Observe(1, value, true); left != always(0) {
			t.Errorf("%g of 100 gives %+v, want 0", value, left)
		}
		if left := newTracker(60, value, true).Observe(1, 100, false); left != always(0) {
			t.Errorf("100 against a floor of %g gives %+v, want 0", value, left)
		}
	}
}

func TestLookAheadGrowsWithHistory(t *testing.T) {
	for _, c := range []struct {
		step    int
		history float64
	}{{1, minute}, {15, 10 * minute}, {60, hour}, {60, 7 * hour}, {300, day}, {300, 5 * day}, {300, 15 * day}, {3600, 100 * day}} {
		for ahead, inSight := range map[float64]bool{3.5: true, 30: false} {
			fill := func(t float64) float64 { return 100 * t / (c.history * (1 + ahead)) }
			left := feed(newTracker(c.step, 100, false), fill, 0, c.history)
			if near := math.Abs(left.Likely/(ahead*c.history)-1) < 0.05; inSight && !near || !inSight && !math.IsInf(left.Likely, 1) {
				t.Errorf("%g s of history, full after %g times that: %+v", c.history, ahead, left)
			}
		}
	}
}

func TestGapCountsDownAndKeepsTheSlope(t *testing.T) {
	fill := func(t float64) float64 { return 50 + t/day }
	tracker := newTracker(300, 100, false)
	feed(tracker, fill, 0, 15*day)
	if left := feed(tracker, func(float64) float64 { return math.NaN() }, 15*day, 18*day); math.Abs(left.Likely/day-32) > 1 {
		t.Errorf("%g days left at the end of a gap, want 32", left.Likely/day)
	}
	if left := feed(tracker, fill, 18*day, 18*day+hour); math.Abs(left.Likely/day-32) > 1 {
		t.Errorf("%g days left after a gap, want 32", left.Likely/day)
	}
}

func TestRangeNotLearntFromStillWarnsButLeavesNoTrend(t *testing.T) {
	// Copied in and out again on four days, and never learnt, this is no cycle.
	copying := func(t float64) bool { return t >= 11*day && t < 15*day && math.Mod(t, day) < 5*hour }
	fill := func(t float64) float64 {
		if copying(t) {
			return 50 + t/day + 30*math.Mod(t, day)/(5*hour)
		}
		return 50 + t/day
	}
	tracker := newTracker(300, 100, false)
	for now := 0.0; now <= 16*day; now += 300 {
		left := tracker.Observe(int64(monday+now)/300, fill(now), !copying(now))
		if now == 11*day+4*hour && math.Abs(left.Likely/hour-2.5) > 0.5 {
			t.Errorf("%g hours left during the copy, want 2.5", left.Likely/hour)
		}
		if now == 16*day && math.Abs(left.Likely/day-34) > 1 {
			t.Errorf("%g days left after the copies, want 34", left.Likely/day)
		}
	}
}

func TestCoarseGaugeStillShowsItsSlope(t *testing.T) {
	percent := func(t float64) float64 { return math.Floor(60 + t/day/1.5) }
	tracker := newTracker(300, 100, false)
	feed(tracker, percent, 0, 14*day)
	for now := 14 * day; now < 40*day; now += hour {
		if left, truth := feed(tracker, percent, now, now+hour), 60*day-now; math.Abs(left.Likely/truth-1) > 0.25 {
			t.Fatalf("day %.2f: %.1f days left, truly %.1f", now/day, left.Likely/day, truth/day)
		}
	}
}

// Real disks grow in bursts of uneven size, at a rate that differs from day to day.
func TestRangeHoldsTheTruthOfUnevenGrowth(t *testing.T) {
	const step, perDay = 900, 96
	var asked, accepted, finite, near float64
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 2))
		tracker, level, rate := newTracker(step, 100, false), 40.0, 1.0
		var answers []TimeLeft
		for i := 0; level < 100; i++ {
			answers = append(answers, tracker.Observe(int64(monday/step+i), level, true))
			if i%perDay == 0 {
				rate = math.Exp(0.3 * rng.NormFloat64())
			}
			level += rate * math.Exp(1.2*rng.NormFloat64()) / perDay * 0.7
		}
		for i := 14 * perDay; i < len(answers); i++ {
			left, truth := answers[i], float64((len(answers)-i)*step)
			asked++
			if left.Earliest <= truth && truth <= left.Latest {
				accepted++
			}
			if !math.IsInf(left.Likely, 1) {
				finite++
			}
			if left.Likely > truth/1.5 && left.Likely < truth*1.5 {
				near++
			}
		}
	}
	t.Logf("the range held %.3f, a date was given for %.3f, and %.3f were within a factor of 1.5", accepted/asked, finite/asked, near/asked)
	if accepted < 0.85*asked || finite < 0.98*asked || near < 0.9*asked {
		t.Fail()
	}
}

func TestSlopeThatMayBeChanceCarriesNoPeakToTheLimit(t *testing.T) {
	twoPeaks := trend{span: 16 * day, gap: 8 * day, top: point{0, 115}, slope: 2 / day, slopeError: 1 / day, tolerance: 16, swing: 60, highest: 91}
	if left := twoPeaks.timeLeft(point{0, 45}, 100, math.Inf(-1)); !math.IsInf(left.Likely, 1) {
		t.Errorf("%+v, want no crossing", left)
	}
}

func TestRestoredEqualsUnbroken(t *testing.T) {
	disk := func(t float64) float64 { return 60 + t/day + 20*missed(t, day, 9*day) + wave(t, 1000) }
	unbroken, restored := newTracker(300, 100, false), newTracker(300, 100, false)
	for now := 0.0; now < 11*day; now += 35 * minute {
		loader := codec.Loader(save(restored))
		restored = newTracker(300, 100, false)
		if restored.State(loader); loader.Err() != nil {
			t.Fatal(loader.Err())
		}
		want, got := feed(unbroken, disk, now, now+35*minute), feed(restored, disk, now, now+35*minute)
		if got != want && !math.IsNaN(want.Likely) || !bytes.Equal(save(unbroken), save(restored)) {
			t.Fatalf("day %.2f: restored %+v, unbroken %+v", now/day, got, want)
		}
	}
}

func TestStateOutlivesAChangeOfLimit(t *testing.T) {
	fill := func(t float64) float64 { return 50 + t/day }
	before, after := newTracker(300, 100, false), newTracker(300, 80, false)
	feed(before, fill, 0, 10*day)
	after.State(codec.Loader(save(before)))
	if left := feed(after, fill, 10*day, 10*day+300); math.Abs(left.Likely/day-20) > 0.5 {
		t.Errorf("%g days left, want 20", left.Likely/day)
	}
}

func TestDamagedStateAndWildValuesDoNoHarm(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	wild := func(float64) float64 {
		return []float64{0, 1, 1, 2, -math.MaxFloat64, 1e-300, math.NaN(), 99, -1e20, rng.Float64()}[rng.IntN(10)]
	}
	tracker := newTracker(60, 100, false)
	feed(tracker, wild, 0, hour)
	for now := hour; now < 2*day; now += minute {
		if left := feed(tracker, wild, now, now+minute); !(left.Earliest <= left.Likely && left.Likely <= left.Latest) {
			t.Fatalf("%+v is out of order", left)
		}
	}
	state := save(tracker)
	for range 200 {
		damaged, loaded := bytes.Clone(state), newTracker(60, 100, false)
		for range 20 {
			damaged[rng.IntN(len(damaged))] = byte(rng.Uint32())
		}
		loader := codec.Loader(damaged)
		if loaded.State(loader); loader.Err() == nil {
			feed(loaded, wild, 2*day, 2*day+30*minute)
		}
	}
	loader := codec.Loader(state[:len(state)/2])
	if newTracker(60, 100, false).State(loader); loader.Err() == nil {
		t.Error("half a state loads")
	}
}

func TestSmallAndFreeOfAllocation(t *testing.T) {
	for _, step := range []int{1, 60, 86400} {
		tracker, now := newTracker(step, 100, false), 0.0
		disk := func(t float64) float64 { return 50 + 20*saw(t, 50*float64(step)) }
		allocations := testing.AllocsPerRun(5, func() {
			feed(tracker, disk, now, now+1000*float64(step))
			now += 1000 * float64(step)
		})
		if size := len(save(tracker)); allocations != 0 || size > 12<<10 {
			t.Errorf("step %d s: %g allocations and %d bytes", step, allocations, size)
		}
	}
}

func BenchmarkObserve(b *testing.B) {
	tracker, rng := newTracker(60, 1e9, false), rand.New(rand.NewPCG(1, 1))
	index := int64(monday / 60)
	for b.Loop() {
		index++
		tracker.Observe(index, float64(index%2880)+10*rng.Float64(), true)
	}
}
