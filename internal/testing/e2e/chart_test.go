package e2e

import (
	"crypto/tls"
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"golang.org/x/crypto/bcrypt"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kubetest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// testKubePrometheus installs the chart with the values for that stack, behind TLS and a password.
func testKubePrometheus(t *testing.T, cluster *kubetest.Cluster) {
	chart := inRepository("examples/helm/promcast")
	if err := cluster.Run(`
config: {source: {url: "`+promtest.Embed(t, embedded.Options{}).URL+`"}}
webConfigSecret: web
serviceMonitor:
  scheme: https
  tlsConfig: {serverName: localhost}
  basicAuth: {password: {name: scrape, key: password}}
serviceAccount: {annotations: {eks.amazonaws.com/role-arn: reader}}
env: [{name: AWS_REGION, value: eu-west-1}]
extraContainers:
  - {name: proxy, image: never-pulled, securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}}
`, testenv.Program(t, "helm"), "install", "stack", chart, "--namespace=monitoring",
		"--values="+filepath.Join(chart, "values-kube-prometheus.yaml"), "--values=-"); err != nil {
		t.Fatal(err)
	}
	const name = "stack-promcast"
	pod := containerBehind(t, cluster, name)
	for object, want := range map[string]string{
		"pod/" + name + "-0 {.spec.serviceAccountName} {.spec.containers[*].name} {.spec.containers[0].env[0].value}": name + " promcast proxy eu-west-1",
		"pod/" + name + `-0 {.spec.volumes[?(@.name=="web-config")].secret.secretName}`:                               "web",
		"serviceaccount/" + name + ` {.metadata.annotations.eks\.amazonaws\.com/role-arn}`:                            "reader",
		"servicemonitor/" + name + " {..scheme} {..tlsConfig.serverName} {..basicAuth.password.name}":                 "https localhost scrape",
		"prometheusrule/" + name + ` {..rules[?(@.alert=="PromcastAbsent")].labels}`:                                  `{"namespace":"monitoring","severity":"critical"}`,
		"prometheusrule/" + name + ` {..rules[?(@.alert=="ForecastAnomaly")].labels.severity}`:                        "warning",
		"prometheusrule/" + name + ` {..rules[?(@.alert=="ForecastBurst")].labels.severity}`:                          "info",
	} {
		object, fields, _ := strings.Cut(object, " ")
		args := append(cluster.Environ(), testenv.Program(t, "kubectl"), "get", "--namespace=monitoring", object, "--output=jsonpath="+fields)
		if got := output(t, "env", args...); got != want {
			t.Errorf("%s has %s, not %s", object, got, want)
		}
	}
	checkProbesBehindTLS(t, cluster, pod, installedConfig(t, cluster, name))

	var policies struct{ Items []networkPolicy }
	fetch(t, cluster, "/apis/networking.k8s.io/v1"+chartNamespace+"networkpolicies", &policies)
	promcast := workload{"monitoring", map[string]string{"app.kubernetes.io/name": "promcast", "app.kubernetes.io/instance": "stack"}}
	prometheus := workload{"monitoring", map[string]string{"app.kubernetes.io/name": "prometheus", "app.kubernetes.io/instance": "k8s"}}
	checkPolicies(t, policies.Items, promcast, prometheus)
	if !admits(policies.Items, promcast, prometheus, 9090) || admits(policies.Items, kedaOperator, prometheus, 9090) {
		t.Error("Prometheus must be opened to promcast, and to nothing else")
	}
}

func checkProbesBehindTLS(t *testing.T, cluster *kubetest.Cluster, pod container, config string) {
	t.Helper()
	hash, err := bcrypt.GenerateFromPassword([]byte("secret"), bcrypt.MinCost)
	if err != nil {
		t.Fatal(err)
	}
	id, web, probes, scaler := cluster.Identity, testenv.FreeAddress(t), testenv.FreeAddress(t), testenv.FreeAddress(t)
	webConfig := writeFile(t, filepath.Join(t.TempDir(), "web.yml"), fmt.Sprintf(
		"{tls_server_config: {cert_file: %q, key_file: %q}, basic_auth_users: {prometheus: %q}}", id.CertFile, id.KeyFile, hash))
	process := runWith(t, pod.Args, strings.NewReplacer("/etc/promcast/promcast.yml", config, "/etc/web-config/web.yml", webConfig,
		"/data", t.TempDir(), "stack-promcast.monitoring.svc:9978", scaler, ":9977", web, ":9978", scaler, ":9979", probes))
	for _, probe := range []probe{pod.LivenessProbe, pod.ReadinessProbe} {
		if probe.HTTPGet.Port != "probes" {
			t.Fatalf("a probe goes to %s", probe.HTTPGet.Port)
		}
		process.WaitFor("http://" + probes + probe.HTTPGet.Path)
	}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: id.Pool}}}
	defer client.CloseIdleConnections()
	for server, want := range map[string]int{"https://prometheus:secret@" + web: 200, "https://" + web: 401, "http://" + probes: 404} {
		response, err := client.Get(server + "/metrics")
		if err != nil {
			t.Fatal(err)
		}
		if response.Body.Close(); response.StatusCode != want {
			t.Errorf("%s gives %s, not %d", server, response.Status, want)
		}
	}
}

func TestSidecarNetworkPolicy(t *testing.T) {
	var policy networkPolicy
	if err := yaml.Unmarshal([]byte(example(t, "kubernetes/prometheus-sidecar-networkpolicy.yaml")), &policy); err != nil {
		t.Fatal(err)
	}
	pod := workload{"monitoring", map[string]string{"operator.prometheus.io/name": "main"}}
	checkPolicies(t, []networkPolicy{policy}, pod, pod)
}

// workload is some pods. kedaOperator has the labels of KEDA's own manifests.
type workload struct {
	namespace string
	labels    map[string]string
}

var kedaOperator = workload{"keda", map[string]string{"app": "keda-operator"}}

func checkPolicies(t *testing.T, policies []networkPolicy, promcast, prometheus workload) {
	t.Helper()
	grafana := workload{"monitoring", map[string]string{"app.kubernetes.io/name": "grafana"}}
	for what, holds := range map[string]bool{
		"Prometheus scrapes":        admits(policies, prometheus, promcast, 9977),
		"Grafana queries":           admits(policies, grafana, promcast, 9977),
		"KEDA calls":                admits(policies, kedaOperator, promcast, 9978),
		"replicas ask each other":   admits(policies, promcast, promcast, 9978),
		"a namesake of KEDA cannot": !admits(policies, workload{"shop", kedaOperator.labels}, promcast, 9978),
		"Grafana cannot call":       !admits(policies, grafana, promcast, 9978),
	} {
		if !holds {
			t.Errorf("it is not so that %s", what)
		}
	}
}

type labelSelector struct {
	MatchLabels map[string]string `yaml:"matchLabels"`
}

func (s labelSelector) selects(labels map[string]string) bool {
	return !slices.ContainsFunc(slices.Collect(maps.Keys(s.MatchLabels)), func(name string) bool { return labels[name] != s.MatchLabels[name] })
}

type networkPolicy struct {
	Spec struct {
		PodSelector labelSelector `yaml:"podSelector"`
		Ingress     []struct {
			Ports []struct{ Port int }
			From  []struct {
				NamespaceSelector *labelSelector `yaml:"namespaceSelector"`
				PodSelector       labelSelector  `yaml:"podSelector"`
			}
		}
	}
}

// admits reads the ingress rules of policies in the namespace of to, since the test cluster has no network to enforce them.
func admits(policies []networkPolicy, from, to workload, port int) bool {
	for _, policy := range policies {
		for _, rule := range policy.Spec.Ingress {
			for _, source := range rule.From {
				inNamespace := from.namespace == to.namespace
				if source.NamespaceSelector != nil {
					inNamespace = source.NamespaceSelector.selects(map[string]string{"kubernetes.io/metadata.name": from.namespace})
				}
				if policy.Spec.PodSelector.selects(to.labels) && slices.Contains(rule.Ports, struct{ Port int }{port}) &&
					inNamespace && source.PodSelector.selects(from.labels) {
					return true
				}
			}
		}
	}
	return false
}
