package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/kubetest"
)

// TestKubernetes shares one control plane, which takes seconds to start.
func TestKubernetes(t *testing.T) {
	t.Parallel()
	cluster := kubetest.Start(t)
	kedatest.InstallCRDs(t, cluster)
	cluster.Apply(t, operatorCRDs())
	// Under this policy the API server refuses to create a pod that is not locked down.
	cluster.Apply(t, `{apiVersion: v1, kind: Namespace, metadata: {name: monitoring, labels: {pod-security.kubernetes.io/enforce: restricted}}}`)
	cluster.StartControllers(t)
	for name, test := range map[string]func(*testing.T, *kubetest.Cluster){
		"HPA": testHPA, "Helm": testHelm, "kube-prometheus": testKubePrometheus, "examples": testManifests, "recommended": testRecommendedObjects,
		"resources": testResources,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, cluster)
		})
	}
}

// operatorCRDs lets the API server store the Prometheus Operator's kinds. It does not check their fields.
func operatorCRDs() string {
	var crds []string
	for kind, plural := range map[string]string{
		"Prometheus": "prometheuses", "ServiceMonitor": "servicemonitors", "PodMonitor": "podmonitors", "PrometheusRule": "prometheusrules",
	} {
		crds = append(crds, `
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: `+plural+`.monitoring.coreos.com}
spec:
  group: monitoring.coreos.com
  scope: Namespaced
  names: {kind: `+kind+`, plural: `+plural+`}
  versions: [{name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}]
`)
	}
	return strings.Join(crds, "---")
}

func testManifests(t *testing.T, cluster *kubetest.Cluster) {
	validate := func(manifests string) error {
		return cluster.Run(manifests, "kubectl", "apply", "--server-side", "--dry-run=server", "--namespace=kube-public", "--filename=-")
	}
	files, _ := filepath.Glob(inRepository("examples/kubernetes/*.yaml"))
	var manifests []string
	for _, file := range files {
		manifests = append(manifests, readFile(t, file))
	}
	if err := validate(strings.Join(manifests, "---\n")); err != nil {
		t.Error(err)
	}
	misspelt := strings.Replace(example(t, "kubernetes/scaledobject.yaml"), "minReplicaCount", "minReplicas", 1)
	if err := validate(misspelt); err == nil || !strings.Contains(err.Error(), "minReplicas") {
		t.Errorf("a misspelt field gave %v", err)
	}
}

func inRepository(path string) string { return filepath.Join("..", "..", "..", path) }

func example(t *testing.T, name string) string {
	t.Helper()
	return readFile(t, inRepository("examples/"+name))
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// writeFile makes the folders on the way, and returns the path.
func writeFile(t testing.TB, path, text string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}
