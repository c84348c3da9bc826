package export

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/textparse"
	"pgregory.net/rapid"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/family"
	"github.com/promcast/promcast/internal/testing/testenv"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

const acceptUTF8 = "text/plain;version=1.0.0;escaping=allow-utf-8"

func newHandler(forecasts ...*view.Forecast) http.Handler {
	return Handler(viewtest.NewBoard(forecasts...), prometheus.NewRegistry(), slog.New(slog.DiscardHandler))
}

func request(header, value string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/metrics", nil)
	r.Header.Set(header, value)
	return r
}

func scrape(accept string, forecasts ...*view.Forecast) string {
	recorder := httptest.NewRecorder()
	newHandler(forecasts...).ServeHTTP(recorder, request("Accept", accept))
	return recorder.Body.String()
}

func samples(text string) []string {
	return slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return line == "" || line[0] == '#' })
}

func only(f *view.Forecast, names ...string) *view.Forecast {
	f.Config.Metrics = map[string]bool{}
	for _, name := range names {
		f.Config.Metrics[name] = true
	}
	return f
}

func expect(t *testing.T, text, want string) {
	t.Helper()
	if diff := cmp.Diff(samples(want), samples(text)); diff != "" {
		t.Errorf("samples (-want +got):\n%s", diff)
	}
}

func TestEveryFamily(t *testing.T) {
	series := viewtest.Series(100, "job", "api")
	series.Origin, series.Burst, series.Status = time.UnixMilli(1700000000500), true, forecast.LearningWeekly
	series.DemandBasis = forecast.DemandBasis{Weight: 0.75, Gain: -0.125}
	series.Events = []string{"sale"}
	expect(t, scrape("", only(viewtest.Forecast("f", series), family.All()...)), `
forecast_observed{forecast="f",job="api"} 100
forecast_expected{forecast="f",job="api"} 101
forecast_expected_lower{forecast="f",job="api"} 98
forecast_expected_upper{forecast="f",job="api"} 104
forecast_value{forecast="f",job="api",horizon="5m"} 110
forecast_value{forecast="f",job="api",horizon="1h"} 120
forecast_quantile{forecast="f",job="api",horizon="5m",q="0.05"} 109
forecast_quantile{forecast="f",job="api",horizon="5m",q="0.95"} 111
forecast_quantile{forecast="f",job="api",horizon="1h",q="0.05"} 119
forecast_quantile{forecast="f",job="api",horizon="1h",q="0.95"} 121
forecast_burst{forecast="f",job="api"} 1
forecast_anomaly{forecast="f",job="api"} 0
forecast_anomaly_score{forecast="f",job="api"} -0.5
forecast_event{forecast="f",job="api",event="sale"} 1
forecast_demand{forecast="f",job="api"} 200
forecast_demand_weight{forecast="f",job="api"} 0.75
forecast_demand_gain_ratio{forecast="f",job="api"} -0.125
forecast_replicas{forecast="f",job="api"} 2
forecast_limit_eta_seconds{forecast="f",job="api"} 7200
forecast_limit_eta_earliest_seconds{forecast="f",job="api"} 3600
forecast_limit_eta_latest_seconds{forecast="f",job="api"} +Inf
forecast_coverage_ratio{forecast="f",job="api",horizon="5m"} 0.9
forecast_coverage_ratio{forecast="f",job="api",horizon="1h"} 0.9
forecast_skill_ratio{forecast="f",job="api",horizon="5m"} 0.25
forecast_skill_ratio{forecast="f",job="api",horizon="1h"} 0.25
forecast_ready{forecast="f",job="api"} 1
forecast_status{forecast="f",job="api",reason="learning_weekly"} 1
forecast_origin_timestamp_seconds{forecast="f",job="api"} 1.7000000005e+09
forecast_model_weight{forecast="f",job="api",model="kalman"} 0.75
forecast_model_weight{forecast="f",job="api",model="daily"} 0.25
`)
}

func TestASourcesEventLabelIsRenamedOnlyInForecastEvent(t *testing.T) {
	series := viewtest.Series(100, "a", `",event=`, "event", "login", "exported_event", "x")
	series.Events = []string{`a "sale"`, "deploy"}
	expect(t, scrape("", only(viewtest.Forecast("f", series), family.Observed, family.Event)), `
forecast_observed{forecast="f",a="\",event=",event="login",exported_event="x"} 100
forecast_event{forecast="f",a="\",event=",exported_event="login",exported_exported_event="x",event="a \"sale\""} 1
forecast_event{forecast="f",a="\",event=",exported_event="login",exported_exported_event="x",event="deploy"} 1
`)
}

func TestUnknownIsLeftOut(t *testing.T) {
	nan := math.NaN()
	f := viewtest.Forecast("f", &view.Series{
		StaleAt: time.Now().Add(time.Hour), Replicas: nan,
		Result: forecast.Result{Observed: nan, Expected: nan, Lower: nan, Upper: nan, Demand: nan, Status: forecast.WarmingUp},
	})
	f.Config.Learner.Limit = nil
	expect(t, scrape("", f), `
forecast_ready{forecast="f"} 0
forecast_status{forecast="f",reason="warming_up"} 1
`)
}

func TestAStaleSeriesHasNoFlagsButAnOpenAnomaly(t *testing.T) {
	calm, dead := viewtest.Aged(viewtest.Series(100, "is", "calm"), time.Hour), viewtest.Aged(viewtest.Series(100, "is", "dead"), time.Hour)
	dead.Anomaly, dead.AnomalyStart, dead.Burst = true, time.Unix(600, 0), true
	f := only(viewtest.Forecast("f", calm, dead), family.Burst, family.Anomaly, family.AnomalyScore, family.AnomalyStart, family.Ready, family.Status)
	expect(t, scrape("", f), `
forecast_anomaly{forecast="f",is="dead"} 1
forecast_anomaly_start_timestamp_seconds{forecast="f",is="dead"} 600
forecast_ready{forecast="f",is="calm"} 0
forecast_ready{forecast="f",is="dead"} 0
forecast_status{forecast="f",is="calm",reason="stale"} 1
forecast_status{forecast="f",is="dead",reason="stale"} 1
`)
}

func TestEachForecastChoosesItsFamilies(t *testing.T) {
	text := scrape("",
		only(viewtest.Forecast("a", viewtest.Series(1)), family.Observed, family.Demand),
		only(viewtest.Forecast("b", viewtest.Series(2)), family.Observed))
	expect(t, text, `
forecast_observed{forecast="a"} 1
forecast_observed{forecast="b"} 2
forecast_demand{forecast="a"} 2
`)
	if headers := strings.Count(text, "# TYPE"); headers != 2 {
		t.Errorf("%d headers for two families:\n%s", headers, text)
	}
	if text := scrape("", viewtest.Forecast("c", viewtest.Series(1))); strings.Contains(text, family.ModelWeight) {
		t.Errorf("weights are exported by default:\n%s", text)
	}
}

func TestLabels(t *testing.T) {
	tests := []struct {
		name, accept string
		series       [][]string
		want         []string
	}{
		{"one metric name is dropped", "", [][]string{{"__name__", "up", "a", "1"}}, []string{`a="1"`}},
		{"several metric names are kept", "", [][]string{{"__name__", "rx"}, {"__name__", "tx"}},
			[]string{`source_metric="rx"`, `source_metric="tx"`}},
		{"an empty name is no name", "", [][]string{{"__name__", "", "a", "1"}, {"__name__", "tx"}, {"a", "1"}},
			[]string{`a="1",source_hash=`, `source_metric="tx"`, `a="1"}`}},
		{"clashes", "", [][]string{{"forecast", "1", "horizon", "2", "le", "3", "model", "4", "q", "5", "quantile", "6", "reason", "7"}},
			[]string{`exported_forecast="1",exported_horizon="2",exported_le="3",exported_model="4",exported_q="5",exported_quantile="6",exported_reason="7"`}},
		{"clash twice", "", [][]string{{"q", "1", "exported_q", "2"}}, []string{`exported_exported_q="1",exported_q="2"`}},
		{"internal labels", "", [][]string{{"__type__", "gauge", "__tenant", "a"}}, []string{`exported___tenant="a"`}},
		{"text stays text", "", [][]string{{"a", "x\"} 1\n\\"}}, []string{`a="x\"} 1\n\\"`}},
		{"UTF-8 names", acceptUTF8, [][]string{{"a.b", "1", "a_b", "2"}}, []string{`"a.b"="1",a_b="2"`}},
		{"escaped names", "", [][]string{{"a.b", "1", "a_b", "2", "c:d", "3"}}, []string{`a_b="2",c_d="3",exported_a_b="1"`}},
		{"the scraper's scheme", "text/plain;version=0.0.4;escaping=values", [][]string{{"a.b", "1"}}, []string{`U__a_2e_b="1"`}},
		{"the intact twin keeps its labels", "", [][]string{{"a.b", "1"}, {"a_b", "1"}}, []string{`a_b="1",source_hash=`, `a_b="1"}`}},
		{"invalid UTF-8", "", [][]string{{"a", "\xfe"}, {"a", "\xff"}}, []string{`a="�"}`, `a="�",source_hash=`}},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			f := only(viewtest.Forecast("f"), family.Ready)
			for _, pairs := range test.series {
				f.Series = append(f.Series, viewtest.Series(1, pairs...))
			}
			got := samples(scrape(test.accept, f))
			if !slices.EqualFunc(got, test.want, func(line, want string) bool {
				return strings.HasPrefix(line, `forecast_ready{forecast="f",`+want)
			}) {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

// Whatever its labels, each series must reach Prometheus's parser as a series of its own.
func TestNoLabelsLoseASeries(t *testing.T) {
	names := rapid.SampledFrom([]string{
		"a", "a.b", "a_b", "a:b", "exported_a_b", "forecast", "exported_forecast", "q", "source_hash", "source_metric",
		"__name__", "__type__", "__x", "..x", "1", "ü", "\xff", "\xfe", "\"", "\n", "\\", "",
	})
	values := rapid.SampledFrom([]string{"1", "", "\xff", "\xfe", "�", "\"\n\\", "\x00"})
	labelSets := rapid.SliceOfNDistinct(rapid.Map(rapid.MapOfN(names, values, 0, 3), labels.FromMap), 1, 20, labels.StableHash)
	testenv.SeedRapid()
	rapid.Check(t, func(t *rapid.T) {
		f := only(viewtest.Forecast("f"), family.Quantile)
		for _, set := range labelSets.Draw(t, "series") {
			series := viewtest.Series(1)
			series.Labels = set
			f.Series = append(f.Series, series)
		}
		for accept, scheme := range map[string]model.ValidationScheme{"": model.LegacyValidation, acceptUTF8: model.UTF8Validation} {
			text := scrape(accept, f)
			if got, err := countSeries(text, scheme); err != nil || got != 4*len(f.Series) {
				t.Fatalf("%d series of %d, error %v:\n%s", got, 4*len(f.Series), err, text)
			}
		}
	})
}

func countSeries(text string, scheme model.ValidationScheme) (int, error) {
	parser := textparse.NewPromParser([]byte(text), labels.NewSymbolTable(), false)
	seen := map[string]bool{}
	for {
		entry, err := parser.Next()
		if errors.Is(err, io.EOF) {
			return len(seen), nil
		} else if err != nil {
			return 0, err
		}
		if entry != textparse.EntrySeries {
			continue
		}
		var set labels.Labels
		parser.Labels(&set)
		if _, twice := set.HasDuplicateLabelNames(); twice || !set.IsValid(scheme) {
			return 0, errors.New("invalid labels " + set.String())
		}
		seen[set.WithoutEmpty().String()] = true
	}
}

func TestPromtoolAcceptsAScrape(t *testing.T) {
	series := viewtest.Series(1, "__name__", "latency", "quantile", "0.99", "le", "1", "http.route", "/ü")
	series.Status = forecast.Training
	promtool := exec.Command(testenv.Program(t, "promtool"), "check", "metrics")
	promtool.Stdin = strings.NewReader(scrape("", only(viewtest.Forecast("f", series), family.All()...)))
	if out, err := promtool.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}

func TestCompression(t *testing.T) {
	f := viewtest.Fleet("f", 3)
	for offer, want := range map[string]bool{"gzip": true, "br, gzip;q=0.5": true, "gzip; q=0": false, "identity": false} {
		recorder := httptest.NewRecorder()
		newHandler(f).ServeHTTP(recorder, request("Accept-Encoding", offer))
		body := recorder.Body.Bytes()
		if got := recorder.Header().Get("Content-Encoding") == "gzip"; got != want {
			t.Fatalf("%q: compressed is %v", offer, got)
		}
		if want {
			reader, err := gzip.NewReader(bytes.NewReader(body))
			if err != nil {
				t.Fatal(err)
			}
			if body, err = io.ReadAll(reader); err != nil {
				t.Fatal(err)
			}
		}
		expect(t, string(body), scrape("", f))
	}
}

// stalledWriter is a scraper that does not read until it is released.
type stalledWriter struct {
	*httptest.ResponseRecorder
	arrive  func()
	release <-chan struct{}
}

func (w stalledWriter) Write(p []byte) (int, error) {
	w.arrive()
	<-w.release
	return len(p), nil
}

func TestScrapesAreBounded(t *testing.T) {
	handler := newHandler(viewtest.Fleet("f", 1))
	code := func() int {
		recorder := httptest.NewRecorder()
		handler.ServeHTTP(recorder, request("Accept", ""))
		return recorder.Code
	}
	var arrived, done sync.WaitGroup
	release := make(chan struct{})
	for range maxScrapes {
		arrived.Add(1)
		w := stalledWriter{httptest.NewRecorder(), sync.OnceFunc(arrived.Done), release}
		done.Go(func() { handler.ServeHTTP(w, request("Accept", "")) })
	}
	arrived.Wait()
	if got := code(); got != http.StatusServiceUnavailable {
		t.Errorf("one scrape too many got %d", got)
	}
	close(release)
	done.Wait()
	if got := code(); got != http.StatusOK {
		t.Errorf("a later scrape got %d", got)
	}
}

// countingWriter keeps the size of a response and none of its bytes.
type countingWriter struct {
	*httptest.ResponseRecorder
	size int
}

func (w *countingWriter) Write(p []byte) (int, error) {
	w.size += len(p)
	return len(p), nil
}

// A scrape may make each series' label text, and nothing for each sample.
func TestAScrapeAllocatesOnceForEachSeries(t *testing.T) {
	const size = 1000
	f := only(viewtest.Fleet("f", size), family.All()...)
	for _, series := range f.Series {
		series.Status = forecast.LearningDaily | forecast.LearningWeekly
	}
	handler, w := newHandler(f), &countingWriter{ResponseRecorder: httptest.NewRecorder()}
	if got := testing.AllocsPerRun(2, func() { handler.ServeHTTP(w, request("Accept", "")) }); got > 1.5*size {
		t.Errorf("%g allocations for %d series", got, size)
	}
}

func BenchmarkScrape10000Series(b *testing.B) {
	f := viewtest.Fleet("requests", 10_000)
	count := len(samples(scrape("", f)))
	handler := newHandler(f)
	for _, encoding := range []string{"identity", "gzip"} {
		b.Run(encoding, func(b *testing.B) {
			b.ReportAllocs()
			w := &countingWriter{ResponseRecorder: httptest.NewRecorder()}
			for b.Loop() {
				w.size = 0
				handler.ServeHTTP(w, request("Accept-Encoding", encoding))
			}
			b.ReportMetric(float64(count), "samples")
			b.ReportMetric(float64(w.size)/1e6, "MB-sent")
		})
	}
}
