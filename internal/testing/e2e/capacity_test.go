package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/simulate"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kubetest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
	"github.com/promcast/promcast/internal/testing/viewtest"
	"github.com/promcast/promcast/internal/web/api"
)

const awkwardService = `a "b" $1 #c`

// shopHistory is made up: a service with office hours, which a forecast helps, and a steady one, which it does not.
func shopHistory() embedded.History {
	now := time.Now()
	office := func(t time.Time) float64 {
		if hour := t.UTC().Hour(); 9 <= hour && hour < 17 {
			return 400
		}
		return 100
	}
	return embedded.History{From: now.AddDate(0, 0, -12), To: now, Interval: 5 * time.Minute, Series: []embedded.Series{
		{Name: fmt.Sprintf(`load{service=%q}`, awkwardService), Value: func(time.Time) float64 { return 77 }},
		{Name: `load{service="office"}`, Value: office},
	}}
}

// recommend returns what simulate recommends for each service of shopHistory.
func recommend(t *testing.T, url string) (steady, office simulate.Recommendation) {
	t.Helper()
	output, err := exec.Command(promtest.Binary(t), "simulate", "--prometheus.url="+url, "--expr=load # all of it",
		"--step=5m", "--lead-time=10m", "--startup-time=5m", "--scale-down-window=10m", "--output=json").CombinedOutput()
	var report simulate.Report
	if err != nil || json.Unmarshal(output, &report) != nil || len(report.Series) != 2 {
		t.Fatalf("%v: %s", err, output)
	}
	steady, office = report.Series[0].Recommendation, report.Series[1].Recommendation
	if steady.ForecastingPays || !office.ForecastingPays {
		t.Fatalf("steady: %s\noffice: %s", steady.Reason, office.Reason)
	}
	return steady, office
}

func TestRecommendationsWorkAsPrinted(t *testing.T) {
	t.Parallel()
	promtest.Binary(t)
	prometheus := promtest.Start(t, promtest.Options{History: shopHistory()})
	steady, office := recommend(t, prometheus.URL)

	var object struct {
		Spec struct {
			Triggers []struct{ Metadata map[string]string }
		}
	}
	if err := yaml.Unmarshal([]byte(steady.ScaledObject), &object); err != nil {
		t.Fatal(err)
	}
	if got := prometheus.Await(object.Spec.Triggers[0].Metadata["query"]); len(got) != 1 || got[0].Metric["service"] != awkwardService {
		t.Errorf("the reactive trigger's query gives %v", got)
	}
	awaitMetrics(t, office.Config, `forecast_replicas{forecast="default",service="office"}`)
}

func testRecommendedObjects(t *testing.T, cluster *kubetest.Cluster) {
	steady, office := recommend(t, promtest.Embed(t, embedded.Options{}, shopHistory()).URL)
	for _, object := range append(objectsOnThePage(t), steady.ScaledObject, office.ScaledObject) {
		if err := cluster.Run(object, "kubectl", "apply", "--server-side", "--dry-run=server", "--namespace=kube-public", "--filename=-"); err != nil {
			t.Error(err)
		}
	}
}

// objectsOnThePage returns the ScaledObjects that the page offers, with a threshold and with a policy's replicas.
func objectsOnThePage(t *testing.T) (objects []string) {
	for _, policy := range []string{config.Ratio, config.SVR} {
		f := viewtest.Forecast("requests", viewtest.Series(420, "service", awkwardService))
		f.Config.Scaling.Policy = policy
		board := viewtest.NewBoard(f)
		server := httptest.NewServer(api.Handler(board, board, nil, nil))
		defer server.Close()
		id := getJSON[struct{ Series []struct{ ID string } }](t, server.URL+"/api/v1/series").Series[0].ID
		objects = append(objects, getJSON[struct{ Snippets map[string]any }](t, server.URL+"/api/v1/series/"+id).Snippets["scaled_object"].(string))
	}
	return objects
}

func getJSON[T any](t *testing.T, address string) (body T) {
	t.Helper()
	text, err := promtest.Get(address)
	if err != nil || json.Unmarshal([]byte(text), &body) != nil {
		t.Fatal(text, err)
	}
	return body
}

// awaitMetrics serves a configuration until its metrics hold all of these texts.
func awaitMetrics(t *testing.T, configuration string, texts ...string) {
	t.Helper()
	file := writeFile(t, filepath.Join(t.TempDir(), "promcast.yml"), configuration)
	promcast := promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+file)
	promtest.Eventually(t, func() error {
		metrics, err := promtest.Get(promcast.URL + "/metrics")
		for _, text := range texts {
			if err == nil && !strings.Contains(metrics, text) {
				err = fmt.Errorf("no %s in\n%s", text, metrics)
			}
		}
		return err
	})
}

func TestServeLearnsReplicasFromLatency(t *testing.T) {
	t.Parallel()
	promtest.Binary(t)
	now := time.Now()
	// A steady load of 710 on 8 to 14 replicas, whose latency passes 0.4 above 75 each.
	replicas := func(t time.Time) float64 { return 8 + math.Mod(float64(t.Unix()/600), 7) }
	history := embedded.History{From: now.Add(-6 * time.Hour), To: now, Interval: time.Minute, Series: []embedded.Series{
		{Name: `load{service="cart"}`, Value: func(time.Time) float64 { return 710 }},
		{Name: `replicas{service="cart"}`, Value: replicas},
		{Name: `latency{service="cart"}`, Value: func(t time.Time) float64 { return 0.1 / (1 - 7.1/replicas(t)) }},
	}}
	awaitMetrics(t, fmt.Sprintf(`
source: {url: %s}
forecasts:
  - name: svr
    expr: load
    scaling: {policy: svr, per_replica: 10, latency_expr: latency, replicas_expr: replicas, latency_objective: 0.4}
`, promtest.Embed(t, embedded.Options{}, history).URL), `forecast_replicas{forecast="svr",service="cart"} 10`+"\n")
}
