package promapi

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/prompb"

	"github.com/promcast/promcast/export"
)

const day = 24 * time.Hour

func (r *rig) scrape() (page string, samples model.Vector) {
	w, request := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/metrics", nil)
	request.Header.Set("Accept", "text/plain;version=1.0.0;escaping=allow-utf-8")
	export.Handler(r.engine, prometheus.NewRegistry(), nil).ServeHTTP(w, request)
	page = w.Body.String()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(w.Body)
	r.check(err)
	for _, m := range metrics {
		if families[m.name] != nil {
			own, err := expfmt.ExtractSamples(&expfmt.DecodeOptions{Timestamp: model.Now()}, families[m.name])
			r.check(err)
			samples = append(samples, own...)
		}
	}
	return page, samples
}

func sorted(v model.Vector) []string { return slices.Sorted(strings.SplitSeq(v.String(), "\n")) }

func TestThePresentIsWhatMetricsShowsAndNeedsNoSource(t *testing.T) {
	for _, settings := range []string{usual, "step: 1h, history: 10d, labels: {team: shop, service: all}", "step: 10s, history: 1h"} {
		bubble(t, settings, func(r *rig) {
			r.run(139 * time.Minute) // one series has stopped
			r.source.down = true
			page, want := r.scrape()
			if got := r.vector(`{forecast="f", q=""}`); len(want) < 2*(len(metrics)-1) || !slices.Equal(sorted(got), sorted(want)) {
				r.Errorf("%s: got\n%s\nbut /metrics has\n%s", settings, strings.Join(sorted(got), "\n"), page)
			}
		})
	}
}

func TestWithoutStepsThePresentBecomesUnknown(t *testing.T) {
	bubble(t, usual, func(r *rig) {
		r.source.down = true
		r.run(time.Hour)
		if got := r.vector(`forecast_observed or forecast_anomaly or forecast_burst or forecast_ready != 0`); len(got) > 0 {
			r.Errorf("an hour after the last step there is %s", got)
		}
		if w := r.post("query", "query", "forecast_observed offset 1d"); w.Code != http.StatusUnprocessableEntity || !strings.Contains(w.Body.String(), "from the source") {
			r.Errorf("a past that cannot be read gave %d %s", w.Code, w.Body)
		}
	})
}

func TestOneRangeHasThePastAndTomorrow(t *testing.T) {
	for settings, step := range map[string]time.Duration{usual: 5 * time.Minute, "step: 30m, history: 10d": 30 * time.Minute} {
		bubble(t, settings, func(r *rig) {
			line := r.matrix(`forecast_observed{service="cart"} or ignoring (q) forecast_path{service="cart", q="0.5"}`, -3*day, day, "420")
			if len(line) != 2 {
				r.Fatalf("got %d series", len(line))
			}
			for _, point := range line[0].Values {
				if t := point.Timestamp.Time(); float64(point.Value) != load(t.Truncate(step)) || t.After(time.Now().Add(lookback)) {
					r.Fatalf("%s: observed %s, want %g", settings, point, load(t.Truncate(step)))
				}
			}
			for _, point := range line[1].Values {
				if t := point.Timestamp.Time(); math.Abs(float64(point.Value)-load(t.Truncate(step))) > 8 || t.Before(epoch) {
					r.Fatalf("%s: the path has %s, want about %g", settings, point, load(t))
				}
			}
			if got, all, inGap := len(line[0].Values)+len(line[1].Values), int(4*day/(7*time.Minute))+1, 5; got != all-inGap {
				r.Errorf("%s: %d points, want %d", settings, got, all-inGap)
			}
			peaks := r.vector(`max_over_time(forecast_path{service="cart"}[12h] offset -12h)`)
			if len(peaks) != 3 || peaks[1].Metric["q"] != "0.5" || math.Abs(float64(peaks[1].Value)-140) > 5 || peaks[2].Value <= peaks[1].Value {
				r.Errorf("%s: the peaks are %s", settings, peaks)
			}
		})
	}
}

// A range query loads only the samples that its steps see, and one with a subquery loads all.
func TestARangeEqualsItsInstants(t *testing.T) {
	bubble(t, usual, func(r *rig) {
		for _, expr := range []string{
			`sum(forecast_expected)`, `sum(forecast_demand offset 13m)`, `sum(forecast_path offset -7m)`, `sum(timestamp(forecast_observed))`,
			`sum(count_over_time(forecast_observed[50m]))`, `sum(avg_over_time(forecast_observed[1h:7m]))`, `sum(forecast_observed @ 946670000)`,
		} {
			const start, step = -5*time.Hour - 17*time.Second, 23 * time.Minute
			var want []model.SamplePair
			for since := start; since <= 2*time.Hour; since += step {
				for _, sample := range r.vector(expr, "time", at(since)) {
					want = append(want, model.SamplePair{Timestamp: sample.Timestamp, Value: sample.Value})
				}
			}
			if got := r.matrix(expr, start, 2*time.Hour, "23m"); len(got) != 1 || !slices.Equal(got[0].Values, want) {
				r.Errorf("%s: got %v, want %v", expr, got, want)
			}
		}
	})
}

func TestARetiredSeriesKeepsItsPast(t *testing.T) {
	bubble(t, usual+", anomaly: {direction: up}", func(r *rig) {
		r.run(day)
		if page, _ := r.scrape(); strings.Contains(page, "gone") {
			r.Fatal("it is still served")
		}
		got := r.matrix(`{service="gone", __name__=~"forecast_(observed|path)"}`, 0, 2*day, "1m")
		if len(got) != 1 || len(got[0].Values) != 120 {
			r.Errorf("got %v, want the two hours in which it was observed", got)
		}
	})
}

// These are the calls of Grafana's Prometheus data source, and a few more of the same routes.
func TestRoutes(t *testing.T) {
	bubble(t, usual+", quantiles: [0.9, 0.5]", func(r *rig) {
		for _, test := range []struct {
			route string
			pairs []string
			want  string
		}{
			{"query", []string{"query", "1+1", "time", "4", "timeout", "60s"}, `map[result:[4 2] resultType:scalar]`},
			{"query", []string{"query", `"a"`, "time", "1.5"}, `map[result:[1.5 a] resultType:string]`},
			{"query", []string{"query", "nothing"}, `map[result:[] resultType:vector]`},
			{"query", []string{"query", "vector(1/0) or label_replace(vector(1e-9), 'a', 'b', '', '')", "time", "1", "limit", "1"}, `map[result:[map[metric:map[] value:[1 +Inf]]] resultType:vector]`},
			{"query_range", []string{"query", "time()", "start", "1", "end", "2", "step", "0.5"}, `map[result:[map[metric:map[] values:[[1 1] [1.5 1.5] [2 2]]]] resultType:matrix]`},
			{"labels", []string{"start", "946000000", "end", "947000000", "limit", "40000"}, `[__name__ exported_q forecast k8s.zone q service]`},
			{"labels", []string{"match[]", `forecast_demand{service="cart"}`}, `[__name__ forecast service]`},
			{"labels", []string{"match[]", `nothing`}, `[]`},
			{"label/__name__/values", []string{"limit", "2"}, `[forecast_anomaly forecast_anomaly_score]`},
			{"label/q/values", []string{"start", "-292273086-05-16T16:47:06Z"}, `[0.5 0.9]`},
			{"label/service/values", []string{"match[]", `{service=~"c.*"}`, "match[]", `{exported_q="x"}`}, `[cart p"y]`},
			{"label/U__k8s_2e_zone/values", nil, `[a]`},
			{"series", []string{"match[]", `{__name__!="", service="cart", q="0.9"}`, "match[]", `forecast_path{service="cart", q!="0.5"}`},
				`[map[__name__:forecast_path forecast:f q:0.9 service:cart]]`},
			{"series", []string{"match[]", `forecast_path{forecast="other"}`}, `[]`},
			{"metadata", []string{"metric", "forecast_demand", "limit", "-1"}, `map[forecast_demand:[map[help:The load to provision for. type:gauge unit:]]]`},
			{"status/buildinfo", nil, `map[application:promcast`},
			{"rules", nil, `map[groups:[]]`},
			{"query_exemplars", []string{"query", "test"}, `[]`},
		} {
			var data any
			if r.data(&data, test.route, test.pairs...); !strings.HasPrefix(fmt.Sprint(data), test.want) {
				r.Errorf("%s %q gave %v, want %s", test.route, test.pairs, data, test.want)
			}
		}
	})
}

func TestRefusals(t *testing.T) {
	bubble(t, usual, func(r *rig) {
		r.api.small, r.api.large = newTier(100), newTier(2000)
		over := func(expr, step string) []string {
			return []string{"query", expr, "start", at(-2 * day), "end", at(0), "step", step}
		}
		for _, test := range []struct {
			route  string
			pairs  []string
			status int
			want   string
		}{
			{"query", nil, 400, "no expression found"},
			{"query", []string{"query", "sum("}, 400, "parse error"},
			{"query", []string{"query", "1", "time", "NaN"}, 400, "time is"},
			{"query", []string{"query", "1", "timeout", "-1"}, 400, "timeout is"},
			{"query", []string{"query", "forecast_path", "limit", "x"}, 400, "limit is"},
			{"query", []string{"query", strings.Repeat("1+", 9000) + "1"}, 400, "limit is 16384"},
			{"query", []string{"query", strings.Repeat(" ", maxBodyBytes)}, 400, "more than 131072 bytes"},
			{"query", []string{"query", strings.Repeat("(", 200) + "1" + strings.Repeat(")", 200)}, 400, "nested"},
			{"query", []string{"query", `{a=~"(.*){1000}b"}`}, 400, "repeats"},
			{"query", []string{"query", `label_replace(vector(1), "a", "", "a", ("(.*){1000}b"))`}, 400, "repeats"},
			{"query", []string{"query", strings.Repeat("label_join(", 8) + "forecast_path" + strings.Repeat(`, "q", "", "q", "q")`, 8)}, 400, "times as long"},
			{"query", []string{"query", "vector(1)[1y:1s]"}, 400, "subquery has"},
			{"query", []string{"query", "forecast_path + on () forecast_observed"}, 422, "duplicate series"},
			{"query", []string{"query", "count_over_time(forecast_observed[4d])"}, 422, "limit is 2000"},
			{"query", []string{"query", `count_over_time(forecast_observed{service="cart"}[4d])`}, 200, `"1146"`},
			{"query_range", over("vector(1)", "1m"), 422, "limit is 2000"},
			{"query_range", over("vector(1)", "5m"), 200, "matrix"},
			{"query_range", over("max_over_time(vector(1)[1d:1s])", "1m"), 400, "windows of one series"},
			{"query_range", over("1", "1s"), 400, "11,000 points"},
			{"query_range", over("1", "0"), 400, "step is"},
			{"query_range", over("forecast_path[5m]", "1h"), 400, "range vector"},
			{"query_range", []string{"query", "1", "start", "2", "end", "1", "step", "1"}, 400, "before start"},
			{"series", nil, 400, "no match[]"},
			{"series", []string{"match[]", "sum(x)"}, 400, "label matchers"},
			{"labels", slices.Repeat([]string{"match[]", "x"}, 33), 400, "33 times"},
			{"targets", nil, 404, "no such route"},
		} {
			if w := r.post(test.route, test.pairs...); w.Code != test.status || !strings.Contains(w.Body.String(), test.want) {
				r.Errorf("%s %.100q gave %d %.300s, want %d and %q", test.route, test.pairs, w.Code, w.Body, test.status, test.want)
			}
		}
		if w := r.do(httptest.NewRequest(http.MethodDelete, "/api/v1/series", nil)); w.Code != http.StatusMethodNotAllowed {
			r.Errorf("DELETE gave %d", w.Code)
		}
	})
}

func TestSmallQueriesAndRemoteReadsPassWhileLargeQueriesWait(t *testing.T) {
	bubble(t, usual, func(r *rig) {
		r.api.small = newTier(100)
		r.api.queries.largePlace <- struct{}{}
		answers := make(chan string, maxRequests)
		wait := func(n int) {
			for range n {
				go func() { answers <- r.post("query", "query", "forecast_observed[1d]").Body.String() }()
			}
			r.run(time.Second)
		}
		wait(maxRequests - 1)
		if got := r.vector("forecast_observed"); len(got) != 3 {
			r.Errorf("a small query gave %s", got)
		}
		if w := r.post("query", "query", "forecast_observed[1d]", "timeout", "2"); w.Code != http.StatusServiceUnavailable || !strings.Contains(w.Body.String(), "asked for 2s") {
			r.Errorf("a query with its own timeout gave %d %s", w.Code, w.Body)
		}
		wait(1)
		if w := r.post("query", "query", "1"); w.Code != http.StatusServiceUnavailable || w.Header().Get("Retry-After") == "" {
			r.Errorf("one request too many gave %d %s", w.Code, w.Body)
		}
		if w := r.read(r.asking(prompb.LabelMatcher{Name: "__name__", Value: pathMetric})); w.Code != http.StatusOK {
			r.Errorf("a large remote read gave %d %s", w.Code, w.Body)
		}
		for range maxRequests {
			if answer := <-answers; !strings.Contains(answer, `"timeout"`) || !strings.Contains(answer, "limit is 1m") {
				r.Fatalf("a query that never got its place gave %.200s", answer)
			}
		}
	})
}

func TestAnEvaluationThatNeverYieldsIsEnded(t *testing.T) {
	r := &rig{T: t, api: newAPI(nil, nil, 0)}
	r.api.longestTurn, r.handler = time.Millisecond, r.api.routes()
	w := r.post("query", "query", "count_over_time((vector(time()) < 0)[20d:1s])")
	if w.Code != http.StatusServiceUnavailable || !strings.Contains(w.Body.String(), "without reading a sample") {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
}
