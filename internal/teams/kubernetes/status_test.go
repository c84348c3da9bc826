package kubernetes

import (
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/promcast/promcast/internal/engine/view"
)

// Two replicas that disagree for an hour must settle on one status, and write seldom.
func TestReplicasDoNotFightOverTheStatus(t *testing.T) {
	serving := func(series int) *view.Forecast { return &view.Forecast{Series: make([]*view.Series, series)} }
	blind := &view.Forecast{ReadError: "refused"}
	for name, c := range map[string]struct {
		a, b *view.Forecast // nil for a replica that dies after its first report
		want string
	}{
		"counts differ":     {serving(3), serving(4), "a"},
		"the first blind":   {blind, serving(4), "b"},
		"the second blind":  {serving(3), blind, "a"},
		"the reporter dies": {nil, blind, "b"},
	} {
		var stored status
		writes := 0
		for at := time.Duration(0); at < time.Hour; at += reportInterval {
			for i, f := range []*view.Forecast{c.a, c.b} {
				if f == nil && at == 0 {
					f = serving(1)
				} else if f == nil {
					continue
				}
				next := status{
					ObservedGeneration: 1, Series: int64(len(f.Series)), Error: f.ReadError, Conditions: []metav1.Condition{judge("", f)},
					Reporter: "ab"[i : i+1], ReportedAt: metav1.NewTime(time.Unix(0, 0).Add(at)),
				}
				if next.replaces(&stored) {
					stored = next
					writes++
				}
			}
		}
		if stored.Reporter != c.want || writes < 3 || writes > 8 {
			t.Errorf("%s: %s reports after %d writes", name, stored.Reporter, writes)
		}
	}
}
