package simulate

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func testService(startUp time.Duration) *service {
	return &service{capacity: 100, idleLatency: 0.1, objective: 0.3, startUp: startUp, least: 1, most: 100}
}

func TestReplicasArePaidForBeforeTheyServe(t *testing.T) {
	used, last := newCluster(testService(100*time.Second), defaultDownWindow, 5).run(10*time.Minute, 800, 10)
	if want := (usage{10 * 600, 100 * time.Second, 100 * time.Second, 1, 0}); used != want {
		t.Errorf("%+v, want %+v", used, want)
	}
	if last.ready != 10 || last.utilisation != 0.8 || math.Abs(last.latency-0.177) > 0.001 {
		t.Errorf("it ends with %+v", last)
	}
}

func TestLatencyBreaksTheObjectiveBeforeOverload(t *testing.T) {
	used, _ := newCluster(testService(0), defaultDownWindow, 10).run(time.Minute, 950, 10)
	if used.overloaded != 0 || used.violated != time.Minute {
		t.Errorf("%+v", used)
	}
}

func TestAGapIsPaidForAndNotJudged(t *testing.T) {
	used, _ := newCluster(testService(0), 0, 10).run(time.Hour, math.NaN(), math.NaN())
	if used != (usage{replicaSeconds: 10 * 3600}) {
		t.Errorf("%+v", used)
	}
}

func TestStartingReplicasAreRemovedFirst(t *testing.T) {
	c := newCluster(testService(5*time.Minute), 0, 4)
	for i, step := range []struct{ signal, ready float64 }{{8, 4}, {12, 4}, {6, 4}, {6, 4}, {6, 4}, {6, 6}, {2, 2}} {
		if _, last := c.run(time.Minute, 1, step.signal); last.ready != step.ready {
			t.Errorf("minute %d: %v ready, want %v", i, last.ready, step.ready)
		}
	}
}

// A step of a second leaves no sync to skip.
func TestSkippingSyncsChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seconds := func(name string, least, most int) time.Duration {
			return time.Duration(rapid.IntRange(least, most).Draw(t, name)) * time.Second
		}
		s, step := testService(seconds("start-up", 0, 400)), seconds("step", 1, 600)
		window := rapid.SampledFrom([]time.Duration{0, 100 * time.Second, defaultDownWindow, 15 * time.Minute}).Draw(t, "window")
		quick, slow := newCluster(s, window, 5), newCluster(s, window, 5)
		for _, signal := range rapid.SliceOfN(rapid.OneOf(rapid.Float64Range(0, 150), rapid.Just(math.NaN())), 1, 20).Draw(t, "signals") {
			got, _ := quick.run(step, 1000, signal)
			var want usage
			for range step / time.Second {
				used, _ := slow.run(time.Second, 1000, signal)
				want.add(used)
			}
			if got != want {
				t.Fatalf("%+v, second by second %+v", got, want)
			}
		}
	})
}

func TestReward(t *testing.T) {
	for _, c := range [][3]float64{{0.45, 0.1, 0.75}, {0.9, 0.3, 1}, {0.95, 0.6, -0.75}, {7, 3, -1.45}, {math.NaN(), math.NaN(), 0}} {
		if got := testService(0).reward(reading{1, c[0], c[1]}); math.Abs(got-c[2]) > 1e-9 {
			t.Errorf("utilisation %v, latency %v: reward %v, want %v", c[0], c[1], got, c[2])
		}
	}
}
