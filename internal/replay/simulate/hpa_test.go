package simulate

import (
	"math"
	"slices"
	"testing"
	"time"
)

// The vectors were recorded from the controller of Kubernetes 1.34.3, with a target of 10 and at most 40 replicas.
func TestHPAVectors(t *testing.T) {
	const noBehavior = defaultDownWindow
	for _, c := range []struct {
		name       string
		start      int
		downWindow time.Duration
		metric     float64
		want       []int
	}{
		{"no behavior", 1, noBehavior, 1000, []int{4, 8, 16, 32, 40}},
		{"behavior with only scaleDown", 1, time.Minute, 1000, []int{5, 10, 20, 40}},
		{"at the upper tolerance", 10, noBehavior, 110, []int{10, 10}},
		{"above it", 10, noBehavior, 111, []int{12, 12}},
		{"at the lower tolerance", 10, 0, 90, []int{10, 10}},
		{"below it", 10, 0, 89, []int{9, 9}},
		{"two values are summed", 2, noBehavior, 20 + 20, []int{4, 4}},
		{"a failed metric", 10, 0, math.NaN(), []int{10, 10}},
		{"down in one step after 300 s", 10, noBehavior, 10, append(slices.Repeat([]int{10}, 20), 1)},
		// These follow from the controller's rules.
		{"switched off", 0, noBehavior, 1000, []int{0}},
		{"above the limit", 50, 0, 10, []int{40, 1}},
		{"less than a thousandth counts for nothing", 10, noBehavior, 110.0004, []int{10}},
	} {
		h, replicas := newHPA(1, 40, c.downWindow, 0, c.start), c.start
		var got []int
		for i := range c.want {
			replicas = h.sync(time.Duration(i)*syncPeriod, replicas, c.metric, 10)
			got = append(got, replicas)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: %v, want %v", c.name, got, c.want)
		}
	}
}

func TestHPAFollowsTheLargestProposalOfItsWindow(t *testing.T) {
	h, replicas := newHPA(1, 40, 45*time.Second, 0, 20), 20
	var got []int
	for i, metric := range []float64{200, 50, 120, 80, 30, 30, 30} {
		replicas = h.sync(time.Duration(i)*syncPeriod, replicas, metric, 10)
		got = append(got, replicas)
	}
	if want := []int{20, 20, 20, 12, 12, 8, 3}; !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}
