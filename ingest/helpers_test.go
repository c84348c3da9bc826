package ingest_test

import (
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/golang/snappy"
	"github.com/prometheus/prometheus/prompb"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
)

var epoch = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

type constructor func(ingest.Options) (ingest.Source, error)

var protocols = map[string]constructor{"remote_read": ingest.NewRemoteRead, "query_range": ingest.NewQueryRange}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, protocol constructor, options ingest.Options) ingest.Source {
	t.Helper()
	source, err := protocol(options)
	must(t, err)
	return source
}

func remoteRead(t testing.TB, url string) ingest.Source {
	t.Helper()
	return open(t, ingest.NewRemoteRead, ingest.Options{URL: url})
}

func serve(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func minutes(expr string, steps int) ingest.Query {
	return ingest.Query{Expr: expr, Grid: ingest.Grid{Start: epoch, Step: time.Minute, Steps: steps}}
}

func read(t testing.TB, source ingest.Source, query ingest.Query) []ingest.Series {
	t.Helper()
	series, err := source.Read(t.Context(), query)
	if err != nil {
		t.Fatalf("%s: %v", query.Expr, err)
	}
	return series
}

// show writes series exactly, with _ for an absent value.
func show(series []ingest.Series) string {
	var lines []string
	for _, s := range series {
		cells := []string{s.Name()}
		for _, v := range s.Values {
			if ingest.Absent(v) {
				cells = append(cells, "_")
			} else {
				cells = append(cells, fmt.Sprint(v))
			}
		}
		lines = append(lines, strings.Join(cells, " "))
	}
	return strings.Join(lines, "\n")
}

func expect(t testing.TB, series []ingest.Series, want string) {
	t.Helper()
	if got := show(series); got != want {
		t.Errorf("got\n%.1500s\nwant\n%.1500s", got, want)
	}
}

func expectError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}

func sinceEpoch(t time.Time) float64 { return t.Sub(epoch).Minutes() }

func constant(name string, v float64) embedded.Series {
	return embedded.Series{Name: name, Value: func(time.Time) float64 { return v }}
}

// counter rises at an uneven rate near perMinute.
func counter(name string, perMinute float64) embedded.Series {
	return embedded.Series{Name: name, Value: func(t time.Time) float64 {
		return math.Floor(perMinute * (1e5 + sinceEpoch(t) + 20*math.Sin(sinceEpoch(t)/30)))
	}}
}

func history(length time.Duration, series ...embedded.Series) embedded.History {
	return embedded.History{From: epoch, To: epoch.Add(length), Interval: 15 * time.Second, Series: series}
}

func decodeRequest(t testing.TB, r *http.Request) *prompb.ReadRequest {
	var request prompb.ReadRequest
	body, err := io.ReadAll(r.Body)
	if err == nil {
		body, err = snappy.Decode(nil, body)
	}
	if err == nil {
		err = request.Unmarshal(body)
	}
	if err != nil {
		t.Error(err)
	}
	return &request
}

// samplesOnly serves remote read like a server that cannot stream.
func samplesOnly(t testing.TB, db http.Handler) string {
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		request := decodeRequest(t, r)
		request.AcceptedResponseTypes = nil
		body, _ := request.Marshal()
		r.Body = io.NopCloser(strings.NewReader(string(snappy.Encode(nil, body))))
		db.ServeHTTP(w, r)
	})
}
