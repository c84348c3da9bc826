package e2e

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kubetest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func forecastResource(namespace, spec string) string {
	return fmt.Sprintf("---\n{apiVersion: promcast.io/v1alpha1, kind: Forecast, metadata: {name: requests, namespace: %s}, spec: {%s}}\n", namespace, spec)
}

// testResources runs two shards with the chart's arguments, and with no more rights than the chart gives.
func testResources(t *testing.T, cluster *kubetest.Cluster) {
	history := embedded.History{From: time.Now().Add(-2 * time.Hour), To: time.Now().Add(time.Hour), Interval: time.Minute}
	for _, name := range []string{`load{namespace="shop",pod="a"}`, `load{namespace="shop",pod="b"}`, `load{namespace="bank",pod="c"}`} {
		history.Series = append(history.Series, embedded.Series{Name: name, Value: func(time.Time) float64 { return 300 }})
	}
	prometheus := promtest.Embed(t, embedded.Options{}, history)
	for _, namespace := range []string{"shop", "bank"} {
		cluster.Apply(t, "{apiVersion: v1, kind: Namespace, metadata: {name: "+namespace+"}}")
	}
	promtest.Eventually(t, func() error { // another test may be installing the definition
		return cluster.Run(`
forecastResources: {enabled: true, namespaceLabel: namespace}
scaler: {enabled: false}
config: {source: {url: "`+prometheus.URL+`"}, defaults: {history: 1h}, forecasts: []}
`, testenv.Program(t, "helm"), "upgrade", "--install", "teams", inRepository("examples/helm/promcast"), "--namespace=monitoring", "--values=-")
	})
	kubeconfig := cluster.KubeconfigOf(t, "monitoring", "teams-promcast")
	args, main, storage := containerBehind(t, cluster, "teams-promcast").Args, installedConfig(t, cluster, "teams-promcast"), t.TempDir()
	run := func(shard int, kubeconfig string) *promtest.Promcast {
		web := testenv.FreeAddress(t)
		process := runWith(t, append(args[:len(args):len(args)], "--kubernetes.kubeconfig="+writeFile(t, filepath.Join(t.TempDir(), "kubeconfig"), kubeconfig)),
			strings.NewReplacer("/etc/promcast/promcast.yml", main, "=/data", fmt.Sprint("=", storage, "/", shard),
				"--shard=0/1", fmt.Sprintf("--shard=%d/2", shard), ":9977", web, ":9979", testenv.FreeAddress(t)))
		return &promtest.Promcast{Process: process, URL: "http://" + web}
	}
	shop := run(0, kubeconfig)
	bank := run(1, kubeconfig)
	wantListed := func(rows ...string) {
		t.Helper()
		promtest.Eventually(t, func() error {
			table, err := cluster.Output("get", "forecasts", "--all-namespaces")
			for _, row := range rows {
				if !regexp.MustCompile(strings.ReplaceAll(row, " ", " +")).MatchString(table) {
					return fmt.Errorf("no row is like %q: %s: %w", row, table, err)
				}
			}
			return nil
		})
	}

	cluster.Apply(t, forecastResource("shop", "expr: load, shard: 0, scaling: {per_replica: 100}")+forecastResource("bank", "expr: load, shard: 1"))
	wantListed("shop requests shop.requests True 2", "bank requests bank.requests True 1")
	for spec, cause := range map[string]string{
		"expr: load, scaling: {leadtime: 5m}": "leadtime", "expr: load, step: 5 minutes": "spec.step", "expr: load, model: prophet": "spec.model",
		"step: 1m": "spec.expr", "expr: load, limit: {above: 1, below: 0}": "spec.limit", "expr: load, scaling: {policy_file: /etc/passwd}": "policy_file",
	} {
		if err := cluster.Run(forecastResource("shop", spec), "kubectl", "apply", "--server-side", "--filename=-"); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("applying %s gave %v", spec, err)
		}
	}

	const shopRuns = `forecast_replicas{forecast="shop.requests",namespace="shop",pod="b"} 3`
	cluster.Apply(t, forecastResource("shop", `expr: 'load{namespace="bank"}', shard: 0`))
	wantListed("shop.requests False 2 expr: .* selects outside", "bank.requests True 1")
	awaitLines(t, shop, shopRuns, `promcast_definition_last_load_successful{definition="shop/requests",kind="resource"} 0`)

	if err := shop.Stop(); err != nil {
		t.Fatal(err)
	}
	down := regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllString(kubeconfig, testenv.FreeAddress(t))
	shop = run(0, down)
	awaitLines(t, shop, shopRuns)

	if err := cluster.Run("", "kubectl", "delete", "forecast", "requests", "--namespace=bank"); err != nil {
		t.Fatal(err)
	}
	promtest.Eventually(t, func() error {
		page, err := promtest.Get(bank.URL + "/metrics")
		if err == nil && strings.Contains(page, "bank.requests") {
			return fmt.Errorf("%s still runs the deleted resource", bank.URL)
		}
		return err
	})
}
