package e2e

import (
	"crypto/tls"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"go.yaml.in/yaml/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/kubetest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

const chartNamespace = "/namespaces/monitoring/"

var absentLabels = regexp.MustCompile(`(?s)alert: PromcastAbsent\n.*?labels: \{`)

type probe struct{ HTTPGet struct{ Path, Port string } }

type container struct {
	Args                          []string
	LivenessProbe, ReadinessProbe probe
}

// testHelm installs two shards. There are no nodes, so it runs each shard's
// container itself, with the arguments and files that the API server holds.
func testHelm(t *testing.T, cluster *kubetest.Cluster) {
	helm, chart := testenv.Program(t, "helm"), inRepository("examples/helm/promcast")
	prometheus := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: time.Now().Add(-2 * time.Hour), To: time.Now().Add(time.Hour), Interval: time.Minute,
		Series: []embedded.Series{{Name: "load", Value: func(time.Time) float64 { return 300 }}},
	})
	if err := cluster.Run(`
shards: 2
externalURL: https://example.com/promcast-{shard}
scaler: {tlsSecret: scaler, mutualTLS: true}
serviceMonitor: {enabled: true}
prometheusRule: {enabled: true}
config:
  source: {url: "`+prometheus.URL+`", max_samples: 30000000}
  forecasts: [{name: requests, expr: load, history: 1h, shard: 1, scaling: {per_replica: 100}}]
`, helm, "install", "promcast", chart, "--namespace=monitoring", "--values=-"); err != nil {
		t.Fatal(err)
	}

	ref := &pb.ScaledObjectRef{ScalerMetadata: map[string]string{"forecast": "requests"}}
	if _, err := kedatest.Evaluate(t.Context(), runShard(t, cluster, "promcast"), ref); err == nil || !strings.Contains(err.Error(), "shard 1/2") {
		t.Errorf("shard 0 answered with %v", err)
	}
	if got, err := kedatest.Evaluate(t.Context(), runShard(t, cluster, "promcast-shard-1"), ref); err != nil || got.Value < 300 || got.Target != 100 {
		t.Errorf("shard 1 answered with %+v, %v", got, err)
	}
	checkMonitoring(t, cluster)

	if err := cluster.Run("", helm, "install", "defaults", chart, "--namespace=monitoring", "--set=persistence.enabled=false"); err != nil {
		t.Error(err)
	}
	serveExample(t, containerBehind(t, cluster, "defaults-promcast").Args, readFile(t, installedConfig(t, cluster, "defaults-promcast")))
	if err := cluster.Run("", helm, "template", chart, "--set=replica=3"); err == nil || !strings.Contains(err.Error(), "'replica'") {
		t.Errorf("a misspelt value gave %v", err)
	}
}

// runShard runs what the pods behind a Service would run.
func runShard(t *testing.T, cluster *kubetest.Cluster, service string) pb.ExternalScalerClient {
	t.Helper()
	pod := containerBehind(t, cluster, service)
	probes, scaler, id := testenv.FreeAddress(t), testenv.FreeAddress(t), cluster.Identity
	peers := "--grpc.peers=" + service + ".monitoring.svc:9978"
	if !slices.Contains(pod.Args, peers) {
		t.Fatalf("%s is not among %q", peers, pod.Args)
	}
	volumes := strings.NewReplacer(peers, "--grpc.peers="+scaler,
		"/etc/promcast/promcast.yml", installedConfig(t, cluster, "promcast"), "/data", t.TempDir(),
		"/etc/scaler-tls/tls.crt", id.CertFile, "/etc/scaler-tls/tls.key", id.KeyFile, "/etc/scaler-tls/ca.crt", id.CertFile,
		":9977", testenv.FreeAddress(t), ":9979", probes, ":9978", scaler)
	process := runWith(t, pod.Args, volumes)
	process.WaitFor("http://" + probes + pod.LivenessProbe.HTTPGet.Path)
	process.WaitFor("http://" + probes + pod.ReadinessProbe.HTTPGet.Path)
	return kedatest.Connect(t, scaler, grpc.WithTransportCredentials(credentials.NewTLS(
		&tls.Config{RootCAs: id.Pool, Certificates: []tls.Certificate{id.Certificate}})))
}

// containerBehind also checks that the Service and the disruption budget select two pods, ready or not.
func containerBehind(t *testing.T, cluster *kubetest.Cluster, name string) container {
	t.Helper()
	var service struct {
		Spec struct {
			Selector                 map[string]string
			PublishNotReadyAddresses bool
		}
	}
	var budget struct {
		Spec struct {
			Selector struct{ MatchLabels map[string]string }
		}
	}
	fetch(t, cluster, "/api/v1"+chartNamespace+"services/"+name, &service)
	fetch(t, cluster, "/apis/policy/v1"+chartNamespace+"poddisruptionbudgets/"+name, &budget)
	if !service.Spec.PublishNotReadyAddresses || !reflect.DeepEqual(budget.Spec.Selector.MatchLabels, service.Spec.Selector) {
		t.Errorf("Service %+v, budget %+v", service, budget)
	}
	var selector []string
	for label, value := range service.Spec.Selector {
		selector = append(selector, label+"="+value)
	}
	var pods struct {
		Items []struct {
			Spec struct{ Containers []container }
		}
	}
	promtest.Eventually(t, func() error {
		fetch(t, cluster, "/api/v1"+chartNamespace+"pods?labelSelector="+strings.Join(selector, ","), &pods)
		if len(pods.Items) != 2 {
			return fmt.Errorf("%s selects %d pods", name, len(pods.Items))
		}
		return nil
	})
	return pods.Items[0].Spec.Containers[0]
}

// installedConfig copies the configuration out of a ConfigMap, and returns its path.
func installedConfig(t *testing.T, cluster *kubetest.Cluster, name string) string {
	t.Helper()
	var configMap struct{ Data map[string]string }
	fetch(t, cluster, "/api/v1"+chartNamespace+"configmaps/"+name, &configMap)
	return writeFile(t, filepath.Join(t.TempDir(), "promcast.yml"), configMap.Data["promcast.yml"])
}

func checkMonitoring(t *testing.T, cluster *kubetest.Cluster) {
	t.Helper()
	const operator = "/apis/monitoring.coreos.com/v1" + chartNamespace
	var monitor struct {
		Spec struct{ Endpoints []struct{ HonorLabels bool } }
	}
	fetch(t, cluster, operator+"servicemonitors/promcast", &monitor)
	if endpoints := monitor.Spec.Endpoints; len(endpoints) != 1 || !endpoints[0].HonorLabels {
		t.Errorf("ServiceMonitor %+v", monitor)
	}

	var installed struct{ Spec struct{ Groups []any } }
	fetch(t, cluster, operator+"prometheusrules/promcast", &installed)
	var shipped []any
	files, _ := filepath.Glob(inRepository("alerts/*.rules.yml"))
	for _, file := range files {
		var rules struct{ Groups []any }
		// The chart names the namespace in the one alert that has no series to take it from.
		text := absentLabels.ReplaceAllString(readFile(t, file), "${0}namespace: monitoring, ")
		if err := yaml.Unmarshal([]byte(text), &rules); err != nil {
			t.Fatal(err)
		}
		shipped = append(shipped, rules.Groups...)
	}
	if len(shipped) == 0 || !reflect.DeepEqual(installed.Spec.Groups, shipped) {
		t.Errorf("the chart's rules are not those of alerts/:\n%v", installed)
	}
}

func fetch(t *testing.T, cluster *kubetest.Cluster, path string, into any) {
	t.Helper()
	if err := cluster.Get(path, into); err != nil {
		t.Fatal(err)
	}
}
