package api

import (
	"fmt"
	"log/slog"
	"math"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/promcast/promcast/export"
	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/ruletest"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

// twoSteps returns a forecast at two steps an hour apart. Its series have each status with each
// condition, just within or just beyond its threshold. The stale ones have had no sample in between.
func twoSteps() (steps [2]*view.Forecast) {
	conditions := []func(*view.Series){
		func(s *view.Series) { s.Anomaly = true },
		func(s *view.Series) { s.Burst = true },
		func(s *view.Series) { s.Limit.Likely = 0 },
	}
	for _, factor := range []float64{0.99, 1} {
		conditions = append(conditions,
			func(s *view.Series) { s.Limit.Likely = factor * rules.LimitInHours.Threshold },
			func(s *view.Series) { s.Limit.Likely = factor * rules.LimitInDays.Threshold },
			func(s *view.Series) { s.Horizons[1].Coverage = factor * rules.Miscalibrated.Threshold })
	}
	steps = [2]*view.Forecast{viewtest.Forecast("f"), viewtest.Forecast("f")}
	for _, status := range []forecast.Status{0, forecast.WarmingUp, forecast.LearningDaily, forecast.Fallback, forecast.Incomplete, forecast.Stale} {
		for i, condition := range conditions {
			first := viewtest.Series(1, "case", fmt.Sprint(status.Reasons(), i))
			first.Limit.Likely, first.Status = math.Inf(1), status&^forecast.Stale
			condition(first)
			second := *first
			if second.Status = status; status == forecast.Stale {
				second.Time, second.Limit.Likely = first.Time.Add(time.Hour), max(first.Limit.Likely-3600, 0)
			}
			steps[0].Series, steps[1].Series = append(steps[0].Series, first), append(steps[1].Series, &second)
		}
	}
	return steps
}

// inputSeries is what Prometheus scrapes at each step, as promtool wants it.
func inputSeries(steps [2]*view.Forecast) string {
	values := map[string][2]string{}
	for i, f := range steps {
		response := httptest.NewRecorder()
		export.Handler(viewtest.NewBoard(f), prometheus.NewRegistry(), slog.Default()).ServeHTTP(response, httptest.NewRequest("GET", "/metrics", nil))
		for line := range strings.Lines(response.Body.String()) {
			if series, value, ok := strings.Cut(strings.TrimSpace(line), "} "); ok && line[0] != '#' {
				both, known := values[series]
				if !known {
					both = [2]string{"_", "stale"}
				}
				both[i] = value
				values[series] = both
			}
		}
	}
	var text strings.Builder
	for series, both := range values {
		fmt.Fprintf(&text, "      - {series: '%s}', values: '%s %s'}\n", series, both[0], both[1])
	}
	return text.String()
}

func TestFindingsAreThoseOfTheShippedRules(t *testing.T) {
	steps := twoSteps()
	var expected strings.Builder
	for _, s := range steps[1].Series {
		// The page names only the nearest of a limit's findings, and ForecastStale is about a whole forecast.
		found := findingsOf(steps[1], s, time.Now()) &^ stale
		if found&limitReached != 0 && s.Status&forecast.WarmingUp == 0 {
			found |= limitInHours
		}
		found &^= limitReached
		if found&limitInHours != 0 {
			found |= limitInDays
		}
		for _, name := range found.names() {
			fmt.Fprintf(&expected, "          - {labels: '{case=%q, promcast_finding=%q}', value: 1}\n", s.Labels.Get("case"), name)
		}
	}
	ruletest.Promtool(t, ruletest.Read(t, "forecast.rules.yml"), `
    input_series:
`+inputSeries(steps)+`    promql_expr_test:
      - expr: count by (case, promcast_finding) (forecast:finding)
        eval_time: 1m
        exp_samples:
`+expected.String())
}
