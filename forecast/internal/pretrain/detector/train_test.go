package detector

import (
	"slices"
	"testing"

	"github.com/promcast/promcast/forecast/internal/anomaly"
)

func TestInjectionChangesOnlyWhatItLabels(t *testing.T) {
	random, injected := seeded(1, 0), 0
	for range 20 {
		s := plainSeries(random)
		values, incidents := inject(random, &s, nil, false)
		injected += len(incidents)
		for i, role := range roles(len(values), incidents) {
			if changed := values[i] > s.Values[i] || values[i] < s.Values[i]; changed && role == ordinaryStep || values[i] < 0 {
				t.Fatalf("step %d went from %g to %g, and has the role %d", i, s.Values[i], values[i], role)
			}
		}
	}
	if injected < 50 {
		t.Errorf("only %d incidents were injected", injected)
	}
}

func TestAShortTrainingTellsIncidentsOfOtherSeries(t *testing.T) {
	examplesOf := func(seed uint64, series int) (e examples) {
		for random := seeded(seed, 0); series > 0; series-- {
			s := plainSeries(random)
			values, incidents := inject(random, &s, nil, false)
			e.collect(random, &anomaly.Network{Bias: -2}, &s, values, incidents, 1)
		}
		return e
	}
	training, unseen, network := examplesOf(1, 40), examplesOf(2, 20), new(anomaly.Network)
	if _, err := training.fit(seeded(3, 0), network, 300); err != nil {
		t.Fatal(err)
	}
	var found, flagged float64
	for _, steps := range unseen.onsets {
		if slices.ContainsFunc(steps, func(f anomaly.Features) bool { return network.Apply(&f) > 0 }) {
			found += 1 / float64(len(unseen.onsets))
		}
	}
	for i := range unseen.ordinary {
		if network.Apply(&unseen.ordinary[i]) > 0 {
			flagged += 1 / float64(len(unseen.ordinary))
		}
	}
	if found < 0.6 || flagged > 0.05 {
		t.Errorf("%.2f of the incidents were found, and %.3f of the unusual steps flagged", found, flagged)
	}
}
