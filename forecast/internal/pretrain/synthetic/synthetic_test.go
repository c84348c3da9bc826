package synthetic_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

func TestSeriesAreSeededFiniteAndOfEveryStep(t *testing.T) {
	steps := map[int]bool{}
	for seed := range uint64(300) {
		options := synthetic.Options{Length: 30 + int(seed), Calm: seed%2 == 0}
		s := synthetic.New(rand.New(rand.NewPCG(seed, 0)), options)
		if again := synthetic.New(rand.New(rand.NewPCG(seed, 0)), options); fmt.Sprint(again) != fmt.Sprint(s) {
			t.Fatalf("seed %d gave two different series", seed)
		}
		if len(s.Values) != options.Length || slices.ContainsFunc(s.Values, func(v float64) bool { return math.Abs(v) > 1e15 }) {
			t.Fatalf("seed %d gave %v", seed, s.Values)
		}
		steps[s.Step] = true
	}
	if !steps[1] || !steps[60] || !steps[86400] {
		t.Errorf("the steps are only %v", steps)
	}
}

func BenchmarkNew(b *testing.B) {
	random, steps := rand.New(rand.NewPCG(1, 0)), 0
	for b.Loop() {
		steps += len(synthetic.New(random, synthetic.Options{}).Values)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(steps), "ns/step")
}
