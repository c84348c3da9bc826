package e2e

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/prometheus/promql/parser"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/ruletest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// scrapeEveryMetric returns a Prometheus that scrapes a promcast in which all there is to see happens.
func scrapeEveryMetric(t *testing.T) *promtest.Prometheus {
	promtest.Binary(t)
	address, scaler, now := testenv.FreeAddress(t), testenv.FreeAddress(t), time.Now()
	steady := func(t time.Time) float64 { return 100 + jitter(t) }
	source := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: now.Add(-4 * time.Hour), To: now.Add(10 * time.Minute), Interval: time.Second,
		Series: []embedded.Series{
			{Name: `load{service="filling"}`, Value: func(t time.Time) float64 { return steady(t) + 10*t.Sub(now).Hours() }},
			{Name: `load{service="gone"}`, Value: steady, Missing: func(t time.Time) bool { return now.Sub(t) < 10*time.Minute }},
			// Each surge is larger than the last, so that one is a surprise whenever scrapes begin.
			{Name: `load{service="surging"}`, Value: func(t time.Time) float64 {
				if late := t.Sub(now).Seconds(); late > 0 && int(late)%20 >= 10 {
					return 100 + late*late
				}
				return steady(t)
			}},
		},
	})
	promtest.Serve(t, address, "--storage.path="+t.TempDir(), "--grpc.listen-address="+scaler, "--config.file="+writeTemp(t, `
source: {url: "`+source.URL+`", delay: 0s}
forecasts:
  - {name: load, expr: load, step: 1s, history: 4h, horizons: [5s], scaling: {per_replica: 10}, limit: {above: 120}, metrics: [default, forecast_model_weight]}`))

	connection, err := grpc.NewClient(scaler, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	defer connection.Close()
	nothing := &pb.ScaledObjectRef{Name: "app", ScalerMetadata: map[string]string{"forecast": "load", "selector": `{service="none"}`}}
	if _, err := kedatest.Evaluate(t.Context(), pb.NewExternalScalerClient(connection), nothing); err == nil {
		t.Fatal("a selector that matches nothing gave a value")
	}
	return promtest.Start(t, promtest.Options{Config: fmt.Sprintf(`
scrape_configs: [{job_name: promcast, scrape_interval: 1s, honor_labels: true, static_configs: [{targets: [%q]}]}]`, address)})
}

var fromPromcast = regexp.MustCompile(`^(forecast|promcast)_`)

// ruleSelectors lists what the rules read from promcast, in their expressions and in their summaries.
func ruleSelectors(t *testing.T) (selectors []string) {
	for _, rule := range ruletest.Rules(t) {
		expr, err := parser.NewParser(parser.Options{}).ParseExpr(rule.Expr)
		if err != nil {
			t.Fatal(err)
		}
		parser.Inspect(expr, func(node parser.Node, _ []parser.Node) error {
			if selector, ok := node.(*parser.VectorSelector); ok && fromPromcast.MatchString(selector.Name) {
				selectors = append(selectors, strings.Replace(selector.String(), `reason="incomplete"`, "", 1)) // this source is whole
			}
			return nil
		})
		selectors = append(selectors, regexp.MustCompile(`\b(forecast|promcast)_\w+`).FindAllString(rule.Annotations["summary"], -1)...)
	}
	return selectors
}

func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels     []struct{ Targets []struct{ Expr string } }
		Templating struct {
			List []struct{ Type, Query string }
		}
	}
	if err := json.Unmarshal([]byte(ruletest.Read(t, "dashboard.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			queries = append(queries, regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).ReplaceAllString(variable.Query, `label_replace($1, "found", "yes", "$2", ".+") unless on (found) vector(0)`))
		}
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	return queries
}

func TestRulesAndDashboardFindTheirMetrics(t *testing.T) {
	t.Parallel()
	prometheus := scrapeEveryMetric(t)
	selectors, queries := ruleSelectors(t), dashboardQueries(t)
	if len(selectors) == 0 || len(queries) == 0 {
		t.Fatal("found nothing to run")
	}
	for _, selector := range selectors {
		prometheus.Await(selector)
	}
	for _, matchers := range []string{"", `service!="other"`} {
		variables := strings.NewReplacer("$forecast", "load", "$horizon", "5s", "${selector:raw}", matchers, "$__rate_interval", "1m")
		for _, query := range queries {
			// A panel shows a range, in which a passing flag is still seen.
			prometheus.Await("last_over_time((" + variables.Replace(query) + ")[1m:1s])")
		}
	}
}
