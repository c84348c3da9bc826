package kedatest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/kubetest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

const metricsAPI = "/apis/external.metrics.k8s.io/v1beta1"

// InstallCRDs installs KEDA's own resource definitions, from its Go module.
func InstallCRDs(t testing.TB, cluster *kubetest.Cluster) {
	t.Helper()
	module, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/kedacore/keda/v2").Output()
	if err != nil {
		t.Fatal(err)
	}
	crds := filepath.Join(strings.TrimSpace(string(module)), "config", "crd", "bases")
	if !HaveOperator() { // which alone needs the others, and they are slow to load
		crds = crds + "/keda.sh_scaledobjects.yaml," + crds + "/keda.sh_triggerauthentications.yaml"
	}
	if err := cluster.Run("", "kubectl", "create", "--filename="+crds); err != nil {
		t.Fatal(err)
	}
	promtest.Eventually(t, func() error {
		return cluster.Get("/apis/keda.sh/v1alpha1/triggerauthentications", nil)
	})
}

// HaveOperator reports whether the real KEDA is on PATH, as keda and keda-adapter.
func HaveOperator() bool {
	_, err := exec.LookPath("keda-adapter")
	return err == nil
}

// Start puts the cluster's ScaledObjects to work: through the real KEDA if it is
// on PATH, and otherwise through a stand-in, which serves those that exist now
// and has no fallback, no TLS and no scaling to or from zero.
func Start(t testing.TB, cluster *kubetest.Cluster) {
	t.Helper()
	start := startStandIn
	if HaveOperator() {
		start = startOperator
	}
	cluster.Apply(t, fmt.Sprintf(`
apiVersion: v1
kind: Service
metadata: {name: keda}
spec: {type: ExternalName, externalName: localhost}
---
apiVersion: apiregistration.k8s.io/v1
kind: APIService
metadata: {name: v1beta1.external.metrics.k8s.io}
spec:
  group: external.metrics.k8s.io
  version: v1beta1
  groupPriorityMinimum: 100
  versionPriority: 100
  insecureSkipTLSVerify: true
  service: {namespace: default, name: keda, port: %s}
`, kubetest.Port(start(t, cluster))))
	promtest.Eventually(t, func() error { return cluster.Get(metricsAPI, nil) })
}

func startOperator(t testing.TB, cluster *kubetest.Cluster) (adapter string) {
	t.Helper()
	id, certs := cluster.Identity, filepath.Dir(cluster.Identity.CertFile)
	if err := os.Link(id.CertFile, filepath.Join(certs, "ca.crt")); err != nil {
		t.Fatal(err)
	}
	run := func(program string, args ...string) {
		promtest.Run(t, "env", slices.Concat([]string{"-i"}, cluster.Environ(), []string{
			"WATCH_NAMESPACE=default", "KEDA_CLUSTER_OBJECT_NAMESPACE=default", testenv.Program(t, program), "--cert-dir=" + certs,
		}, args)...)
	}
	operator, adapter := testenv.FreeAddress(t), testenv.FreeAddress(t)
	run("keda", "--metrics-service-bind-address="+operator, "--metrics-bind-address=0", "--health-probe-bind-address=0")
	run("keda-adapter", "--metrics-service-address="+operator, "--port=0",
		"--bind-address=127.0.0.1", "--secure-port="+kubetest.Port(adapter),
		"--tls-cert-file="+id.CertFile, "--tls-private-key-file="+id.KeyFile, "--lister-kubeconfig="+cluster.Kubeconfig,
		"--authentication-kubeconfig="+cluster.Kubeconfig, "--authorization-kubeconfig="+cluster.Kubeconfig)
	return adapter
}
