package ingest_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/golang/snappy"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/storage/remote"
	"github.com/prometheus/prometheus/tsdb/chunkenc"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

const streamType = "application/x-streamed-protobuf; proto=prometheus.ChunkedReadResponse"

// chunk has, at each of the given minutes, that number as its value.
func chunk(t testing.TB, at ...int) prompb.Chunk {
	c := chunkenc.NewXORChunk()
	appender, err := c.Appender()
	must(t, err)
	for _, minute := range at {
		appender.Append(0, epoch.Add(time.Duration(minute)*time.Minute).UnixMilli(), float64(minute))
	}
	return prompb.Chunk{Type: prompb.Chunk_XOR, Data: c.Bytes()}
}

func chunked(job string, chunks ...prompb.Chunk) *prompb.ChunkedSeries {
	return &prompb.ChunkedSeries{Labels: []prompb.Label{{Name: "job", Value: job}, {Name: "__name__", Value: "x"}}, Chunks: chunks}
}

// frame is written by Prometheus's own code.
func frame(t testing.TB, series ...*prompb.ChunkedSeries) []byte {
	payload, err := (&prompb.ChunkedReadResponse{ChunkedSeries: series}).Marshal()
	must(t, err)
	out := httptest.NewRecorder()
	_, err = remote.NewChunkedWriter(out, out).Write(payload)
	must(t, err)
	return out.Body.Bytes()
}

func answering(t testing.TB, contentType string, body ...[]byte) string {
	return serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		_, _ = w.Write(bytes.Join(body, nil))
	})
}

func TestFramesAreJoinedAndChunksMerged(t *testing.T) {
	source := remoteRead(t, answering(t, streamType,
		frame(t, chunked("b", chunk(t, -60, 0, 1, 3), chunk(t, 1, 2, 3))),
		frame(t, chunked("b", chunk(t, 3, 4, 60)), chunked("a", chunk(t, 2))),
	))
	expect(t, read(t, source, minutes("sum_over_time(x[10m])", 5)), `{job="a"} _ _ 2 2 2`+"\n"+`{job="b"} 0 1 3 6 10`)
}

func TestNoFramesIsNoSeries(t *testing.T) {
	expect(t, read(t, remoteRead(t, answering(t, streamType)), minutes("x", 5)), "")
}

func TestAStreamCutAnywhereInAFrameIsAnError(t *testing.T) {
	first, second := frame(t, chunked("a", chunk(t, 0))), frame(t, chunked("b", slices.Repeat([]prompb.Chunk{chunk(t, 0, 1)}, 6)...))
	for cut := 1; cut < len(second); cut++ {
		series, err := remoteRead(t, answering(t, streamType, first, second[:cut])).Read(t.Context(), minutes("x", 5))
		expectError(t, err, "cut short")
		expect(t, series, "")
	}
}

func TestBadAnswersGiveNothing(t *testing.T) {
	good := frame(t, chunked("a", chunk(t, 0)))
	flipped := slices.Clone(good)
	flipped[len(flipped)-1] ^= 1
	long := "expanding series: the block 01HZ is damaged and cannot be read, which takes a good many more words to say than fit a frame\n"
	for name, test := range map[string]struct{ url, want string }{
		"checksum":        {answering(t, streamType, good, flipped), "wrong checksum"},
		"error text":      {answering(t, streamType, good, []byte("context canceled\n")), "in mid-stream: context canceled"},
		"long error text": {answering(t, streamType, good, []byte(long)), "in mid-stream: expanding series"},
		"damaged chunk":   {answering(t, streamType, frame(t, chunked("a", prompb.Chunk{Type: prompb.Chunk_XOR, Data: []byte{1}}))), "chunk is damaged"},
		"short chunk":     {answering(t, streamType, frame(t, chunked("a", prompb.Chunk{Type: prompb.Chunk_XOR, Data: []byte{0, 9}}))), "chunk is damaged"},
		"huge frame":      {answering(t, streamType, []byte{0xff, 0xff, 0xff, 0xff, 0x7f}), "a frame has 34359738367 bytes"},
		"snappy bomb":     {answering(t, "application/x-protobuf", []byte{0xff, 0xff, 0xff, 0xff, 0x07}), "too large"},
		"no result":       {answering(t, "application/x-protobuf", snappy.Encode(nil, nil)), "0 results for 1 queries"},
		"a web page":      {answering(t, "text/html", []byte("<html>")), "protocol: query_range"},
		"no such route":   {serve(t, http.NotFound), "--prometheus.protocol=query_range"},
		"aborted": {serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", streamType)
			_, _ = w.Write(good)
			w.(http.Flusher).Flush()
			panic(http.ErrAbortHandler)
		}), "cut short"},
	} {
		t.Run(name, func(t *testing.T) {
			series, err := remoteRead(t, test.url).Read(t.Context(), minutes("x or vector(1)", 5))
			expectError(t, err, test.want)
			expect(t, series, "")
		})
	}
}

func TestAnUnknownEncodingFallsBackToSamples(t *testing.T) {
	future := frame(t, chunked("a", prompb.Chunk{Type: 99, Data: []byte{0, 0}}))
	samples, err := (&prompb.ReadResponse{Results: []*prompb.QueryResult{{Timeseries: []*prompb.TimeSeries{{
		Labels:  []prompb.Label{{Name: "__name__", Value: "x"}},
		Samples: []prompb.Sample{{Timestamp: epoch.UnixMilli(), Value: 7}},
	}}}}}).Marshal()
	must(t, err)
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if decodeRequest(t, r).AcceptedResponseTypes[0] == prompb.ReadRequest_STREAMED_XOR_CHUNKS {
			w.Header().Set("Content-Type", streamType)
			_, _ = w.Write(future)
			return
		}
		w.Header().Set("Content-Type", "application/x-protobuf")
		_, _ = w.Write(snappy.Encode(nil, samples))
	})
	expect(t, read(t, remoteRead(t, url), minutes("x", 2)), "x 7 7")
}

func TestLimits(t *testing.T) {
	db := promtest.Embed(t, embedded.Options{SampleLimit: 100}, awkward())
	for want, test := range map[string]struct {
		options ingest.Options
		expr    string
	}{
		"more than 1000 raw samples":       {ingest.Options{URL: db.URL, MaxSamples: 1000}, "sum(requests_total)"},
		"takes more than 1000 samples":     {ingest.Options{URL: db.URL, MaxSamples: 1000}, "max_over_time(vector(time())[1d:1s])"},
		"more than 6 raw series":           {ingest.Options{URL: db.URL}.WithMaxSeries(6), "requests_total * on (pod) owner"},
		"response has more than 500 bytes": {ingest.Options{URL: db.URL}.WithMaxResponseBytes(500), "requests_total"},
		"the limit is 50":                  {ingest.Options{URL: db.URL}.WithMaxFrameBytes(50), "requests_total"},
		"exceeded sample limit":            {ingest.Options{URL: samplesOnly(t, db)}, "requests_total"},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := open(t, ingest.NewRemoteRead, test.options).Read(t.Context(), minutes(test.expr, 100))
			expectError(t, err, want)
			if !errors.Is(err, ingest.ErrTooLarge) {
				t.Errorf("%v is not ErrTooLarge", err)
			}
		})
	}
}

func TestCheckExpr(t *testing.T) {
	for _, expr := range expressions {
		must(t, ingest.CheckExpr(expr))
	}
	for expr, want := range map[string]string{
		"":                               "no expression",
		"sum(x":                          "1:6",
		"rate(x[$__rate_interval])":      "$__rate_interval is a variable of Grafana's",
		"x[5m]":                          "range vector",
		`"text"`:                         "string",
		"x - x @ start()":                "@ start()",
		"rate(x[5m] @ end())":            "@ end()",
		"max_over_time(x[1h:] @ end())":  "@ end()",
		"topk(scalar(y @ end()), x)":     "@ end()",
		"x * range()":                    "range",
		"rate(x[range()])":               "range()",
		"x offset -(range() / 2)":        "range()",
		"max_over_time(x[1h:range()])":   "range()",
		fmt.Sprintf("%070000d", 1) + "x": "the limit is",
	} {
		t.Run(want, func(t *testing.T) { expectError(t, ingest.CheckExpr(expr), want) })
	}
}
