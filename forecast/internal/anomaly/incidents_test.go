package anomaly

import (
	"math"
	"slices"
	"testing"

	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// joined merges windows, in order, that are at most gap steps apart.
func joined(windows []corpus.Window, gap int) (merged []corpus.Window) {
	for _, w := range windows {
		if last := len(merged) - 1; last >= 0 && w.First-merged[last].Last <= gap+1 {
			merged[last].Last = max(merged[last].Last, w.Last)
		} else {
			merged = append(merged, w)
		}
	}
	return merged
}

func TestIncidentsThatOperatorsLabelled(t *testing.T) {
	all, err := corpus.Load(testenv.Data(t, "incidents"))
	if err != nil {
		t.Fatal(err)
	}
	var incidents, found, falseAlarms, weeks float64
	for _, s := range all {
		o := scene{step: s.Step, start: int(s.First) * s.Step}.run(t, func(at int) float64 { return s.Values[at/s.Step] }, len(s.Values)*s.Step)
		gap, first := max(3, 15*minute/s.Step), max(s.Labelled[0].First, min(len(s.Values)/5, 3*day/s.Step))
		weeks += float64((len(s.Values)-first)*s.Step) / (7 * day)
		labelled := joined(s.Incidents, gap)
		for _, w := range labelled {
			if w.First >= first {
				incidents++
				found += math.Min(1, float64(o.alarms(w.First*s.Step, min(w.Last+4, w.First+15)*s.Step)))
			}
		}
		var flagged []corpus.Window
		for i, v := range o.verdicts {
			if v.Abnormal {
				flagged = append(flagged, corpus.Window{First: i, Last: i})
			}
		}
		for _, alarm := range joined(flagged, gap) {
			near := func(w corpus.Window) bool { return w.First-gap <= alarm.First && alarm.First <= w.Last+gap }
			if alarm.First >= first && !slices.ContainsFunc(labelled, near) {
				falseAlarms++
			}
		}
	}
	t.Logf("%.3f of %g incidents found, with %.2f false alarms per series and week", found/incidents, incidents, falseAlarms/weeks)
	if !(found/incidents >= 0.65 && falseAlarms/weeks <= 0.8) {
		t.Error("want at least 0.65, and at most 0.8")
	}
}
