//go:build unix

package ingest_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

// measure reports the process's CPU time for each of so many units of work.
func measure(b *testing.B, units int, unit string, work func()) {
	cpu := func() float64 {
		var usage syscall.Rusage
		must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return float64(usage.Utime.Nano() + usage.Stime.Nano())
	}
	work()
	b.ReportAllocs()
	start := cpu()
	for b.Loop() {
		work()
	}
	b.ReportMetric((cpu()-start)/float64(b.N*units), "cpu-ns/"+unit)
}

// replaying answers a repeated request from memory, so that the server's work is not measured.
func replaying(b *testing.B, db http.Handler) string {
	var answers sync.Map
	return serve(b, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if _, ok := answers.Load(string(body)); !ok {
			recorder := httptest.NewRecorder()
			r.Body = io.NopCloser(bytes.NewReader(body))
			db.ServeHTTP(recorder, r)
			answers.Store(string(body), recorder)
		}
		answer, _ := answers.Load(string(body))
		recorded := answer.(*httptest.ResponseRecorder)
		w.Header().Set("Content-Type", recorded.Header().Get("Content-Type"))
		_, _ = w.Write(recorded.Body.Bytes())
	})
}

func fleet(b *testing.B, count int, length time.Duration) ingest.Source {
	var series []embedded.Series
	for i := range count {
		name := fmt.Sprintf(`requests_total{job="api",namespace="shop",instance="node-%d:8080",pod="api-7d9f8c6b5-%05d",code="200"}`, i%50, i)
		series = append(series, counter(name, float64(100+i)))
	}
	return remoteRead(b, replaying(b, promtest.Embed(b, embedded.Options{ExternalLabels: external}, history(length, series...))))
}

func BenchmarkOneStepOf10000Series(b *testing.B) {
	source := fleet(b, 10_000, 10*time.Minute)
	query := ingest.Query{Expr: "rate(requests_total[5m])", Grid: ingest.Grid{Start: epoch.Add(10 * time.Minute), Step: time.Minute, Steps: 1}, Tracker: &ingest.Tracker{}}
	measure(b, 1, "step", func() { read(b, source, query) })
}

func BenchmarkOneDayOf1000Series(b *testing.B) {
	source := fleet(b, 1000, 24*time.Hour)
	measure(b, 1000*1440, "value", func() {
		query := minutes("rate(requests_total[5m])", 1440)
		query.Tracker = &ingest.Tracker{}
		must(b, ingest.ReadSlices(b.Context(), source, query, func(ingest.Grid, []ingest.Series) error { return nil }))
	})
}

func BenchmarkReadFile(b *testing.B) {
	const rows = 30_000
	for name, format := range map[string]func(time.Time) string{
		"unix":    func(t time.Time) string { return fmt.Sprint(t.Unix()) },
		"rfc3339": func(t time.Time) string { return t.Format(time.RFC3339) },
	} {
		text := []byte("timestamp,value\n")
		for i := range rows {
			text = fmt.Appendf(text, "%s,%.5f\n", format(epoch.Add(time.Duration(i)*time.Minute)), float64(i%977)/7)
		}
		b.Run(name, func(b *testing.B) {
			file := string(text)
			measure(b, rows, "row", func() {
				_, _, err := ingest.ReadFile(strings.NewReader(file), ingest.FileOptions{})
				must(b, err)
			})
		})
	}
}
