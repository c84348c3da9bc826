package e2e

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/common/model"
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
func scrapeEveryMetric(t *testing.T) (*promtest.Prometheus, *promtest.Promcast) {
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
	promcast := promtest.Serve(t, address, "--storage.path="+t.TempDir(), "--grpc.listen-address="+scaler, "--config.file="+writeTemp(t, `
source: {url: "`+source.URL+`", delay: 0s}
forecast_files: ["`+writeTemp(t, "forecasts: broken")+`"]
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
scrape_configs: [{job_name: promcast, scrape_interval: 1s, honor_labels: true, static_configs: [{targets: [%q]}]}]`, address)}), promcast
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
				selector.OriginalOffset = 0                                                                     // scrapes have only just begun
				selectors = append(selectors, strings.Replace(selector.String(), `reason="incomplete"`, "", 1)) // this source is whole
			}
			return nil
		})
		selectors = append(selectors, regexp.MustCompile(`\b(forecast|promcast)_\w+`).FindAllString(rule.Annotations["summary"], -1)...)
	}
	return selectors
}

type dataSource struct{ UID string }

// dashboard is what of alerts/dashboard.json leads to requests.
type dashboard struct {
	Panels []struct {
		Datasource dataSource
		TimeFrom   string
		Targets    []struct {
			Datasource dataSource
			Expr       string
			Instant    bool
		}
	}
	Templating struct{ List []variable }
}

type variable struct {
	Name, Type, Query, Regex string
	Datasource               dataSource
}

// options asks for the choices of a variable as Grafana does.
func (v variable) options(server, query string) ([]string, error) {
	if call := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(query); call != nil {
		return getData[[]string](server + "/api/v1/label/" + call[2] + "/values?match[]=" + url.QueryEscape(call[1]))
	}
	all, err := getData[[]model.Metric](server + "/api/v1/series?match[]=" + url.QueryEscape(query))
	var options []string
	for _, series := range all {
		options = append(options, regexp.MustCompile(strings.Trim(v.Regex, "/")).FindStringSubmatch(series.String())[1])
	}
	return options, err
}

func TestRulesAndDashboardFindTheirMetrics(t *testing.T) {
	t.Parallel()
	prometheus, promcast := scrapeEveryMetric(t)
	var d dashboard
	selectors := ruleSelectors(t)
	if err := json.Unmarshal([]byte(ruletest.Read(t, "dashboard.json")), &d); err != nil || len(selectors) == 0 || len(d.Panels) == 0 {
		t.Fatalf("found nothing to run: %v", err)
	}
	for _, selector := range selectors {
		prometheus.Await(selector)
	}
	servers := map[string]string{"${datasource}": prometheus.URL, "${promcast}": promcast.URL + "/prometheus"}
	for _, matchers := range []string{"", `service!="other"`} {
		values := []string{"${selector:raw}", matchers, "$__rate_interval", "1m"}
		for _, v := range slices.DeleteFunc(slices.Clone(d.Templating.List), func(v variable) bool { return v.Type != "query" }) {
			promtest.Eventually(t, func() error {
				options, err := v.options(servers[v.Datasource.UID], strings.NewReplacer(values...).Replace(v.Query))
				if err != nil || len(options) == 0 {
					return errors.Join(err, fmt.Errorf("variable %s has no options", v.Name))
				}
				last := options[len(options)-1] // of the series, the surging one
				values = append(values, "$"+v.Name, last, "${"+v.Name+":raw}", last)
				return nil
			})
		}
		for _, panel := range d.Panels {
			for _, target := range panel.Targets {
				if target.Instant && panel.TimeFrom == "" {
					t.Errorf("%s is evaluated at the end of the dashboard's range, which is tomorrow", target.Expr)
				}
				server, expr := servers[cmp.Or(target.Datasource.UID, panel.Datasource.UID)], strings.NewReplacer(values...).Replace(target.Expr)
				promtest.Eventually(t, func() error {
					// A panel shows a range, in which a passing flag is still seen.
					lines, err := queryRange(server, expr, time.Now().Add(-time.Minute), time.Now().Add(time.Minute), time.Second)
					if err == nil && len(lines) == 0 {
						err = fmt.Errorf("%s is empty", expr)
					}
					return err
				})
			}
		}
	}
}
