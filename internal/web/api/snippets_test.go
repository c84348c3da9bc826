package api

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/rulefmt"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/template"
	"go.yaml.in/yaml/v3"
	"pgregory.net/rapid"

	"github.com/promcast/promcast/export"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/family"
	"github.com/promcast/promcast/internal/query/selector"
	"github.com/promcast/promcast/internal/testing/ruletest"
	"github.com/promcast/promcast/internal/testing/testenv"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

var promQL = parser.NewParser(parser.Options{})

// awkwardForecast has series whose labels hold the syntax of PromQL, YAML and
// templates, clash with promcast's own, and are subsets of one another.
func awkwardForecast(t *rapid.T) *view.Forecast {
	names := rapid.SampledFrom([]string{"service", "on", "forecast", "exported_forecast", "horizon", "k8s.pod", `a"b`, "__name__"})
	pieces := rapid.SampledFrom([]string{
		"a", `"`, "'", "`", `\`, "\n", "\r", "\t", "\x00", "\xff", "\xfe", "\ufffd", "\u2028", "é", " #", ": ", "- ", "}", "{{ .x }}", "%s", "$1", "</b>", " ",
	})
	values := rapid.Map(rapid.SliceOfN(pieces, 1, 3), func(parts []string) string { return strings.Join(parts, "") })
	sets := rapid.Map(rapid.MapOfN(names, rapid.OneOf(values, rapid.Just("a")), 0, 3), labels.FromMap)
	f := viewtest.Forecast("requests")
	for i, set := range rapid.SliceOfNDistinct(sets, 1, 4, labels.Labels.Hash).Draw(t, "series") {
		f.Series = append(f.Series, viewtest.Series(float64(i)))
		f.Series[i].Labels = set
	}
	return f
}

// scraped returns the labels of each series in /metrics, in the forecast's order.
func scraped(t *rapid.T, board *viewtest.Board) (all []labels.Labels) {
	request, response := httptest.NewRequest("GET", "/metrics", nil), httptest.NewRecorder()
	request.Header.Set("Accept", "text/plain;version=1.0.0;escaping=allow-utf-8,text/plain;version=0.0.4;escaping=allow-utf-8")
	export.Handler(board, prometheus.NewRegistry(), slog.Default()).ServeHTTP(response, request)
	for line := range strings.Lines(response.Body.String()) {
		if text, ok := strings.CutPrefix(line, family.Observed); ok {
			set, err := promQL.ParseMetric(strings.ReplaceAll(text[:strings.LastIndex(text, " ")], "\ufffd", `\ufffd`))
			if err != nil {
				t.Fatalf("%q: %v", line, err)
			}
			all = append(all, set)
		}
	}
	return all
}

func requireOnly(t *rapid.T, want int, all []labels.Labels, matchers []*labels.Matcher) {
	for i, set := range all {
		if selector.Selector(matchers).Matches(set) != (i == want) {
			t.Fatalf("%v must pick %v alone among %v", matchers, all[want], all)
		}
	}
}

func TestSnippetsPickTheirSeriesWhateverItsLabels(t *testing.T) {
	testenv.SeedRapid()
	rapid.Check(t, func(t *rapid.T) {
		f := awkwardForecast(t)
		board := viewtest.NewBoard(f)
		inMetrics, index := scraped(t, board), rapid.IntRange(0, len(f.Series)-1).Draw(t, "index")
		got := decode[detail](t, board, fmt.Sprintf("series/%016x", seriesID(f, f.Series[index]))).Snippets

		exprs := convert(got.PromQL, func(q query) string { return q.Expr })
		exprs = append(exprs, ruleQueries(t, got.AlertRules, inMetrics[index])...)
		if len(exprs) != 9 {
			t.Fatalf("6 queries and 3 rules give %q", exprs)
		}
		for _, text := range exprs {
			expr, err := promQL.ParseExpr(text)
			if err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			for _, matchers := range parser.ExtractSelectors(expr) {
				if slices.ContainsFunc(matchers, func(m *labels.Matcher) bool { return m.Name == labels.AlertName }) {
					continue // the rule's own alert
				}
				requireOnly(t, index, inMetrics, slices.DeleteFunc(matchers, func(m *labels.Matcher) bool { return m.Name == "__name__" || m.Name == "horizon" }))
			}
		}

		selector := trigger(t, got.ScaledObject)["selector"]
		matchers, err := promQL.ParseMetricSelector(cmp.Or(selector, "{}"))
		if err != nil {
			t.Fatalf("%s: %v", selector, err)
		}
		requireOnly(t, index, convert(f.Series, func(s *view.Series) labels.Labels { return s.Labels }), matchers)
	})
}

// ruleQueries has Prometheus check a rule file and expand its annotations for a series. The queries of those must parse.
func ruleQueries(t *rapid.T, text string, series labels.Labels) (queries []string) {
	groups, errs := rulefmt.Parse([]byte(text), false, model.UTF8Validation, promQL, slog.Default())
	if len(errs) > 0 {
		t.Fatalf("%v in\n%s", errs, text)
	}
	parse := func(_ context.Context, query string, _ time.Time) (promql.Vector, error) {
		_, err := promQL.ParseExpr(query)
		return promql.Vector{{F: 1}}, err
	}
	for _, rule := range groups.Groups[0].Rules {
		queries = append(queries, rule.Expr)
		for _, annotation := range rule.Annotations {
			data := template.AlertTemplateData(series.Map(), nil, "", promql.Sample{})
			annotation = "{{ $labels := .Labels }}{{ $value := .Value }}" + annotation
			if _, err := template.NewTemplateExpander(t.Context(), annotation, rule.Alert, data, 0, parse, nil, nil).Expand(); err != nil {
				t.Fatalf("%s: %v", rule.Alert, err)
			}
		}
	}
	return queries
}

func trigger(t interface{ Fatalf(string, ...any) }, manifest string) map[string]string {
	var object struct {
		Spec struct {
			Triggers []struct{ Metadata map[string]string }
		}
	}
	if err := yaml.Unmarshal([]byte(manifest), &object); err != nil || len(object.Spec.Triggers) != 1 {
		t.Fatalf("%v in\n%s", err, manifest)
	}
	return object.Spec.Triggers[0].Metadata
}

func TestALimitSnippetOutlastsAGapAndStartsInNone(t *testing.T) {
	f := viewtest.Forecast("disk", viewtest.Series(1, "instance", "db"))
	ruletest.Promtool(t, decode[detail](t, viewtest.NewBoard(f), fmt.Sprintf("series/%016x", seriesID(f, f.Series[0]))).Snippets.AlertRules, `
    input_series:
      - {series: 'forecast_limit_eta_seconds{forecast="disk", instance="db"}', values: '60x60'}
      - {series: 'forecast_ready{forecast="disk", instance="db"}', values: '0x14 1 0x45'}
    promql_expr_test:
      - {expr: &paged 'count(ALERTS{severity="page", alertstate="firing"})', eval_time: 24m, exp_samples: []}
      - {expr: *paged, eval_time: 60m, exp_samples: [{labels: '{}', value: 1}]}`)
}

func TestTheRulesOfTwoDisksGoInOneFile(t *testing.T) {
	f := viewtest.Forecast("disk", viewtest.Series(1, "Inf", "$1"), viewtest.Series(1, "nan", "b", "without", "c"))
	f.Config.Scaling = config.Scaling{}
	file := "groups:\n"
	for _, s := range f.Series {
		got := decode[detail](t, viewtest.NewBoard(f), fmt.Sprintf("series/%016x", seriesID(f, s))).Snippets
		if file += strings.TrimPrefix(got.AlertRules, "groups:\n"); got.ScaledObject != "" {
			t.Errorf("a disk is offered\n%s", got.ScaledObject)
		}
	}
	ruletest.Promtool(t, file, `
    input_series: [{series: 'forecast_anomaly{forecast="disk", Inf="$1"}', values: '1'}]
    promql_expr_test:
      - expr: count without (alertstate, severity, promcast_series) (ALERTS)
        exp_samples: [{labels: '{alertname="SeriesAnomaly", forecast="disk", Inf="$1"}', value: 1}]`)
}

func TestSnippetsFollowTheSettings(t *testing.T) {
	for want, scaling := range map[string]config.Scaling{
		"threshold 25, signal ":       {Policy: config.Ratio, PerReplica: 25},
		"threshold 40, signal ":       {},
		"threshold , signal replicas": {Policy: config.SVR},
	} {
		f := viewtest.Forecast("requests", viewtest.Series(420))
		f.Config.Scaling, f.Config.Metrics, f.Config.Learner.Limit = scaling, map[string]bool{family.Demand: true}, nil
		got := decode[detail](t, viewtest.NewBoard(f), fmt.Sprintf("series/%016x", seriesID(f, f.Series[0]))).Snippets
		if metadata := trigger(t, got.ScaledObject); "threshold "+metadata["threshold"]+", signal "+metadata["signal"] != want {
			t.Errorf("%+v gives %v, not %s", scaling, metadata, want)
		}
		if len(got.PromQL) != 1 || got.PromQL[0].Expr != `forecast_demand{forecast="requests"}` || got.AlertRules != "" {
			t.Errorf("with demand alone exported, there are %v and %q", got.PromQL, got.AlertRules)
		}
	}
}
