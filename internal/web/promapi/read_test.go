package promapi

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/golang/snappy"
	"github.com/prometheus/common/config"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/storage/remote"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
)

func (r *rig) RoundTrip(request *http.Request) (*http.Response, error) {
	return r.do(httptest.NewRequest(request.Method, request.URL.Path, request.Body)).Result(), nil
}

func TestPrometheusClientReadsBothKindsOfAnswer(t *testing.T) {
	bubble(t, usual, func(r *rig) {
		var answers []string
		for _, kind := range []prompb.ReadRequest_ResponseType{prompb.ReadRequest_SAMPLES, prompb.ReadRequest_STREAMED_XOR_CHUNKS} {
			client, err := remote.NewReadClient("test", &remote.ClientConfig{
				URL: &config.URL{URL: httptest.NewRequest(http.MethodPost, "http://promcast/api/v1/read", nil).URL}, Timeout: model.Duration(time.Minute),
				ChunkedReadLimit: 1 << 20, AcceptedResponseTypes: []prompb.ReadRequest_ResponseType{kind},
			})
			r.check(err)
			client.(*remote.Client).Client.Transport = r
			query, err := remote.ToQuery(epoch.Add(-day).UnixMilli(), epoch.Add(12*time.Hour).UnixMilli(), []*labels.Matcher{
				labels.MustNewMatcher(labels.MatchRegexp, "__name__", "forecast_(path|observed)"),
				labels.MustNewMatcher(labels.MatchEqual, "service", "cart"), labels.MustNewMatcher(labels.MatchNotRegexp, "q", `0\.[09]5`),
			}, nil)
			r.check(err)
			set, err := client.Read(r.Context(), query, false)
			r.check(err)
			var counts, samples []string
			for set.Next() {
				known, stale := 0, 0
				for it := set.At().Iterator(nil); it.Next() != chunkenc.ValNone; {
					if t, v := it.At(); value.IsStaleNaN(v) {
						stale++
					} else {
						known, samples = known+1, append(samples, fmt.Sprint(t, v))
					}
				}
				counts = append(counts, fmt.Sprint(set.At().Labels().Get("__name__"), " ", known, stale))
			}
			if got := fmt.Sprint(counts); set.Err() != nil || got != "[forecast_observed 283 1 forecast_path 145 0]" {
				r.Errorf("%s: the known and the stale samples are %s; %v", kind, got, set.Err())
			}
			answers = append(answers, fmt.Sprint(samples))
		}
		if answers[0] != answers[1] {
			r.Error("the two kinds differ")
		}
	})
}

// asking is a remote read of all times.
func (r *rig) asking(m prompb.LabelMatcher) []byte {
	message, err := (&prompb.ReadRequest{Queries: []*prompb.Query{{EndTimestampMs: 1 << 62, Matchers: []*prompb.LabelMatcher{&m}}}}).Marshal()
	r.check(err)
	return snappy.Encode(nil, message)
}

func (r *rig) read(body []byte) *httptest.ResponseRecorder {
	return r.do(httptest.NewRequest(http.MethodPost, "/api/v1/read", bytes.NewReader(body)))
}

func TestRemoteReadRefusals(t *testing.T) {
	bubble(t, usual, func(r *rig) {
		r.api.small, r.api.large = newTier(10), newTier(100)
		for want, body := range map[string][]byte{
			"not a ReadRequest":   []byte("text"),
			"once it is unpacked": snappy.Encode(nil, make([]byte, 1<<20)),
			"unknown type":        r.asking(prompb.LabelMatcher{Type: 9, Name: "a"}),
			"repeats":             r.asking(prompb.LabelMatcher{Type: prompb.LabelMatcher_RE, Name: "a", Value: "(.*){1000}b"}),
			"limit is 100":        r.asking(prompb.LabelMatcher{Name: "__name__", Value: pathMetric}),
		} {
			w := r.read(body)
			if w.Code/100 != 4 || !strings.Contains(w.Body.String(), want) {
				r.Errorf("got %d %.200q, want %q", w.Code, w.Body, want)
			}
		}
	})
}
