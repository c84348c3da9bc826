package ingest_test

import (
	"bytes"
	"io"
	"math"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/histogram"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

const sumOfRates = "sum by (job) (rate(hits_total[5m]))"

func stepAt(minute int, expr string, tracker *ingest.Tracker) ingest.Query {
	return ingest.Query{Expr: expr, Tracker: tracker, Grid: ingest.Grid{Start: epoch.Add(time.Duration(minute) * time.Minute), Step: time.Minute, Steps: 1}}
}

func TestAFailedReadDoesNotEraseALoss(t *testing.T) {
	db := promtest.Embed(t, embedded.Options{}, service{pods: 4, outcome: firstPods(failed, 3, 20, 1e9)}.histories("api", time.Hour)...)
	var upFails atomic.Bool
	source := remoteRead(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if strings.Contains(decodeRequest(t, r).Queries[0].String(), `"up"`) && upFails.Load() {
			http.Error(w, "up is out of reach", http.StatusInternalServerError)
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		db.ServeHTTP(w, r)
	}))
	query := minutes(sumOfRates, 40)
	query.Tracker = &ingest.Tracker{}
	read(t, source, query)

	upFails.Store(true)
	_, err := source.Read(t.Context(), stepAt(40, sumOfRates, query.Tracker))
	expectError(t, err, "out of reach")
	upFails.Store(false)
	if got := read(t, source, stepAt(40, sumOfRates, query.Tracker))[0].Incomplete; len(got) != 1 || math.Round(got[0].Partial) != 250 {
		t.Errorf("got %+v, want a partial value of 250", got)
	}
}

// Rising load hides that a pod's samples are missing, until they are seen to arrive. Its last ones do in minute 3.
func TestSamplesThatKeepArrivingLateAreLateWhateverTheValue(t *testing.T) {
	rising := service{pods: 4, outcome: firstPods(lost, 0, 0, 0), load: func(_ int, minute float64) float64 { return 250 * math.Pow(1.3, minute) }}
	db, pods := promtest.Embed(t, embedded.Options{}), rising.histories("api", 0)
	source, tracker, got := remoteRead(t, db.URL), &ingest.Tracker{}, ""
	for minute := range 6 {
		for i := range pods {
			pods[i].To = epoch.Add(time.Duration(when(i == 0, min(minute, 3)-1, minute)) * time.Minute)
			must(t, db.Fill(pods[i]))
			pods[i].From = pods[i].From.Add(pods[i].To.Sub(pods[i].From).Truncate(scrapeInterval) + scrapeInterval)
		}
		steps := read(t, source, stepAt(minute, sumOfRates, tracker))[0].Incomplete
		got += when(len(steps) == 1 && steps[0].Late, "L", ".")
	}
	if got != ".LLL.." {
		t.Errorf("got %s", got)
	}
}

func TestNativeHistogramsAreChecked(t *testing.T) {
	data := history(time.Hour, embedded.Series{
		Name:    `latency{job="api"}`,
		Missing: func(t time.Time) bool { return sinceEpoch(t) >= 20 && sinceEpoch(t) < 22 },
		Histogram: func(t time.Time) *histogram.Histogram {
			n := int64(40 * sinceEpoch(t))
			return &histogram.Histogram{Count: uint64(n), Sum: float64(n), PositiveSpans: []histogram.Span{{Length: 1}}, PositiveBuckets: []int64{n}}
		},
	})
	_, letters := verdicts(t, remoteRead(t, promtest.Embed(t, embedded.Options{}, data).URL), "histogram_count(rate(latency[5m]))", 30, 30)
	if got := runs(letters); got != "_0-0 x21-21 x25-26" {
		t.Errorf("got %s", got)
	}
}

func TestAStepThatFitsOnlyWithoutTheCheckIsStillRead(t *testing.T) {
	db := promtest.Embed(t, embedded.Options{}, history(time.Hour, constant("x", 1)))
	source := open(t, ingest.NewRemoteRead, ingest.Options{URL: db.URL, MaxSamples: 25})
	expect(t, read(t, source, stepAt(30, "x", &ingest.Tracker{})), "x 1")
}
