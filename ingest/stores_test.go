package ingest_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

const onePoint = `{"status":"success","data":{"resultType":"matrix","result":[{"metric":{},"values":[[1704067200,"7"]]}]}}`

func TestAServerThatRefusesUnknownParametersIsAskedWithoutThem(t *testing.T) {
	var refusals atomic.Int32
	source := open(t, ingest.NewQueryRange, ingest.Options{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm()
		for name := range r.Form {
			if !slices.Contains([]string{"query", "start", "end", "step"}, name) {
				refusals.Add(1)
				w.WriteHeader(http.StatusBadRequest)
				fmt.Fprintf(w, `{"error":{"code":400,"message":"Invalid JSON payload received. Unknown name \"%s\": Cannot bind query parameter."}}`, name)
				return
			}
		}
		fmt.Fprint(w, onePoint)
	})})
	for range 3 {
		expect(t, read(t, source, minutes("x", 1)), "{} 7")
	}
	if refusals.Load() != 1 {
		t.Errorf("refused %d times", refusals.Load())
	}
}

func TestOtherRefusalsDoNotAllowPartialAnswers(t *testing.T) {
	source := open(t, ingest.NewQueryRange, ingest.Options{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("deny_partial_response") == "" {
			fmt.Fprint(w, onePoint)
			return
		}
		http.Error(w, `error in "/api/v1/query_range?deny_partial_response=1": unexpected EOF from vmstorage`, http.StatusBadRequest)
	})})
	_, err := source.Read(t.Context(), minutes("x", 1))
	expectError(t, err, "vmstorage")
}

func TestDownsampledDataIsAllowedWhereItFillsTheWindows(t *testing.T) {
	for _, test := range []struct {
		expr, parameters string
		step             time.Duration
		want             string
	}{
		{"x", "", time.Minute, ""},
		{"x", "", time.Hour, "720"},
		{"rate(x[5m])", "", time.Hour, ""},
		{"rate(x[20m]) / rate(y[1h])", "", time.Hour, "300"},
		{"x", "?max_source_resolution=0s", time.Hour, "0s"},
	} {
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if got := r.FormValue("max_source_resolution"); got != test.want {
				t.Errorf("%+v: got %q", test, got)
			}
			fmt.Fprint(w, onePoint)
		})
		source := open(t, ingest.NewQueryRange, ingest.Options{URL: url + test.parameters})
		read(t, source, ingest.Query{Expr: test.expr, Grid: ingest.Grid{Start: epoch, Step: test.step, Steps: 1}})
	}
}

const mimirLimit = "the query exceeded the maximum number of chunks (limit: 2000000 chunks) (err-mimir-max-chunks-per-query). " +
	"Consider reducing the time range and/or number of series selected by the query.\n"

func TestTheLimitsOfStoresAreTooLarge(t *testing.T) {
	padding := strings.Repeat("and so on, ", 50)
	for _, message := range []string{
		"expanding series: the query hit the max number of chunks limit (limit: 2000000 chunks)",
		"the query hit the aggregated data size limit (limit: 100 bytes)",
		"the query time range exceeds the limit (query length: 48h, limit: 24h)",
		"proxy Series(): rpc error: code = ResourceExhausted desc = failed to send samples: limit 1000 violated (got 1200)",
		"rpc error: code = ResourceExhausted desc = grpc: received message larger than max (5000000 vs. 4194304)",
		padding + "cannot select more than -search.maxSamplesPerQuery=1000000000 samples" + padding,
		"not enough memory for processing 1698176844 data points across 841932 time series",
		"the number of matching timeseries exceeds 300000",
		mimirLimit,
	} {
		url := serve(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, message, http.StatusBadRequest) })
		warning := answering(t, "application/json", fmt.Appendf(nil, `{"data":{"result":[]},"warnings":[%q]}`, message))
		for _, source := range []ingest.Source{
			remoteRead(t, url), open(t, ingest.NewQueryRange, ingest.Options{URL: url}), open(t, ingest.NewQueryRange, ingest.Options{URL: warning}),
		} {
			if _, err := source.Read(t.Context(), minutes("x", 1)); !errors.Is(err, ingest.ErrTooLarge) {
				t.Errorf("%v is not ErrTooLarge", err)
			}
		}
	}
	midStream := answering(t, streamType, frame(t, chunked("a", chunk(t, 0))), []byte("expanding series: "+padding+mimirLimit))
	if _, err := remoteRead(t, midStream).Read(t.Context(), minutes("x", 1)); !errors.Is(err, ingest.ErrTooLarge) {
		t.Errorf("%v is not ErrTooLarge", err)
	}
	slow := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "timeout exceeded during query execution: 30.000 seconds", http.StatusUnprocessableEntity)
	})
	if _, err := open(t, ingest.NewQueryRange, ingest.Options{URL: slow}).Read(t.Context(), minutes("x", 1)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("%v is not a timeout", err)
	}
}

func TestARefusedReadIsNotTakenForAMissingProtocol(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "consistency check failed because some blocks were not queried", http.StatusBadRequest)
	})
	_, err := remoteRead(t, url).Read(t.Context(), minutes("x", 1))
	expectError(t, err, "consistency check")
	if strings.Contains(err.Error(), "query_range") {
		t.Error(err)
	}
}

// cuttingProxy passes on at most *frames frames, or half of an unstreamed answer, and ends cleanly.
func cuttingProxy(t *testing.T, db http.Handler, frames *atomic.Int32, http10 bool) string {
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		upstream := httptest.NewRecorder()
		db.ServeHTTP(upstream, r)
		body, contentType := upstream.Body.Bytes(), upstream.Header().Get("Content-Type")
		if left := frames.Load(); left >= 0 && contentType == streamType {
			end := 0
			for ; left > 0 && end < len(body); left-- {
				length, n := binary.Uvarint(body[end:])
				end += n + 4 + int(length)
			}
			body = body[:end]
		} else if left >= 0 && len(body) > 100 {
			body = body[:len(body)/2]
		}
		if !http10 {
			w.Header().Set("Content-Type", contentType)
			_, _ = w.Write(body)
			return
		}
		connection, _, _ := http.NewResponseController(w).Hijack()
		defer connection.Close()
		fmt.Fprintf(connection, "HTTP/1.0 200 OK\r\nContent-Type: %s\r\n\r\n%s", contentType, body)
	})
}

func TestAStreamCutBetweenFramesIsAnError(t *testing.T) {
	var series []embedded.Series
	for i := range 10 {
		series = append(series, constant(fmt.Sprintf(`x{pod="%d"}`, i), 1))
	}
	db := promtest.Embed(t, embedded.Options{ExternalLabels: external}, history(time.Hour, series...))
	for _, http10 := range []bool{true, false} {
		var frames atomic.Int32
		url := cuttingProxy(t, db, &frames, http10)
		used := remoteRead(t, url)
		for _, cut := range []int32{0, 5, 9} {
			frames.Store(-1)
			expect(t, read(t, used, minutes("sum(x)", 2)), "{} 10 10")
			frames.Store(cut)
			for _, source := range []ingest.Source{used, remoteRead(t, url)} {
				if got, err := source.Read(t.Context(), minutes("sum(x)", 2)); err == nil {
					t.Errorf("cut after %d frames: no error, and %s", cut, show(got))
				}
			}
		}
	}
}

func TestAWholeStreamTakesOneRequest(t *testing.T) {
	db := promtest.Embed(t, embedded.Options{ExternalLabels: external}, history(time.Hour, constant(`x{job="a"}`, 1)))
	var requests atomic.Int32
	source := remoteRead(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		db.ServeHTTP(w, r)
	}))
	read(t, source, minutes("x", 1))
	requests.Store(0)
	expect(t, read(t, source, minutes("sum(x)", 2)), "{} 1 1")
	expect(t, read(t, source, minutes("nothing", 2)), "")
	if requests.Load() != 2 {
		t.Errorf("%d requests for two reads", requests.Load())
	}
}
