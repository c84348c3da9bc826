package archive

import (
	"testing"

	"github.com/prometheus/prometheus/model/labels"
)

func TestAnExpressionsOwnStepsWinOverThoseThatItContinues(t *testing.T) {
	store := must(OpenStore(t.TempDir()))
	own, old := store.Of("own"), store.Of("old")
	fill(t, old, 1, start, start+120, 60, func(int, int64) float64 { return 1 })
	fill(t, own, 1, start+60, start+180, 60, func(int, int64) float64 { return 2 })
	lineage := must(OpenLineage([]*Archive{own, old}, []labels.Labels{id(0)}, Listings{}))
	steps := must(lineage.History(id(0))).Steps
	check(t, lineage.Close())
	if len(steps) != 3 || [3]Sample(steps) != [3]Sample{{start, 1}, {start + 60, 2}, {start + 120, 2}} {
		t.Errorf("the steps are %v", steps)
	}
}
