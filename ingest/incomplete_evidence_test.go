package ingest_test

import (
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

// incompleteRuns returns the steps of 100 minutes that are not complete by remote read.
func incompleteRuns(t *testing.T, expr string, data []embedded.History) string {
	t.Helper()
	_, letters := verdicts(t, remoteRead(t, promtest.Embed(t, embedded.Options{}, data...).URL), expr, 100, 100)
	return runs(letters)
}

func TestRawSeriesCountByTheirShareOfTheSum(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		load func(pod int, minute float64) float64
		want string
	}{
		// It is over 40% of the input, so its loss counts for hours.
		"the busiest pod is down": {func(pod int, _ float64) float64 { return when(pod == 0, 700.0, 100) }, "x21-99"},
		// It is under 2% of the input, so it cannot explain the fall.
		"an idle pod is down while load halves": {func(pod int, minute float64) float64 { return when(pod == 0, 1, when(minute < 20, 300.0, 150)) }, ""},
	} {
		pods := service{pods: 4, load: test.load, outcome: firstPods(failed, 1, 20, 1e9)}
		if got := incompleteRuns(t, sumOfRates, pods.histories("api", 100*time.Minute)); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

// A pushed gauge has no stale marker, so it is repeated for five minutes after its pod has gone.
func TestGaugesThatNewPodsReplaceAreComplete(t *testing.T) {
	t.Parallel()
	pods := service{pods: 8, pushed: true, outcome: func(pod int, minute float64) outcome { return when((minute >= 20) == (pod >= 4), scraped, lost) }}
	if got := incompleteRuns(t, "avg by (job) (busy)", pods.histories("api", 100*time.Minute)); got != "" {
		t.Errorf("got %q, want every step complete", got)
	}
}

func TestATargetIsToldFromItsNamesakeInAnotherCluster(t *testing.T) {
	t.Parallel()
	inCluster := func(cluster string, s service) []embedded.History {
		all := s.histories("api", 100*time.Minute)
		for _, h := range all {
			for i := range h.Series {
				h.Series[i].Name = strings.Replace(h.Series[i].Name, "{", `{cluster="`+cluster+`",`, 1)
			}
		}
		return all
	}
	// The healthy namesakes sort before and after the cluster that is down.
	data := inCluster("b", service{pods: 4, outcome: firstPods(failed, 3, 20, 50)})
	for _, cluster := range []string{"a", "c"} {
		data = append(data, inCluster(cluster, service{pods: 4, outcome: firstPods(failed, 0, 0, 0)})...)
	}
	if got, want := incompleteRuns(t, `sum by (job) (rate(hits_total{cluster="b"}[5m]))`, data), "x21-54"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAPodThatRestartsBeforeItGoesDownKeepsItsShare(t *testing.T) {
	t.Parallel()
	pods := service{pods: 4, load: func(pod int, _ float64) float64 { return when(pod == 0, 700.0, 100) }, outcome: firstPods(failed, 1, 20, 50)}
	data := pods.histories("api", 100*time.Minute)
	counter := &data[0].Series[1]
	count, beforeRestart := counter.Value, 0.0
	counter.Value = func(at time.Time) float64 {
		value := count(at)
		switch {
		case sinceEpoch(at) < 19:
			beforeRestart = value
			return value
		case ingest.Absent(value):
			return value
		}
		return value - beforeRestart
	}
	if got, want := incompleteRuns(t, sumOfRates, data), "x21-54"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestASmallScaleDownDoesNotExplainALargeLoss(t *testing.T) {
	t.Parallel()
	pods := service{pods: 8, outcome: func(pod int, minute float64) outcome {
		return when(pod == 7 && minute >= 20, removed, firstPods(failed, 5, 20, 50)(pod, minute))
	}}
	url := promtest.Embed(t, embedded.Options{}, pods.histories("api", 50*time.Minute)...).URL
	_, letters := verdicts(t, open(t, ingest.NewQueryRange, ingest.Options{URL: evaluating(t, url)}), sumOfRates, 50, 50)
	if got, want := runs(letters), "L22-49"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
