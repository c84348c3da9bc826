package e2e

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/kubetest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// testHPA gives two services the same load now and the same daily spike, which
// is minutes away for "cart" and hours away for "search". Only cart may scale up.
func testHPA(t *testing.T, cluster *kubetest.Cluster) {
	now := time.Now().Truncate(time.Minute)
	soon, later := now.Add(12*time.Minute), now.Add(6*time.Hour)
	prometheus := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: now.AddDate(0, 0, -15), To: now.Add(time.Hour), Interval: time.Minute,
		Series: []embedded.Series{
			{Name: `load{service="cart"}`, Value: dailySpike(soon, 250, 1000)},
			{Name: `load{service="search"}`, Value: dailySpike(later, 250, 1000)},
			{Name: `ingress_load{ingress="reports"}`, Value: dailySpike(soon, 0, 50)},
			{Name: `ingress_load{ingress="archive"}`, Value: dailySpike(later, 0, 50)},
		},
	})
	configFlag := "--config.file=" + writeFile(t, filepath.Join(t.TempDir(), "promcast.yml"), `
source: {url: "`+prometheus.URL+`"}
defaults: {scaling: {lead_time: 20m}}
forecasts:
  - {name: requests, expr: load}
  - {name: ingress, expr: ingress_load, scaling: {per_replica: 20}}
  - {name: checkout, expr: 'load{service="cart"}', scaling: {per_replica: 50}}
`)
	scaler := testenv.FreeAddress(t)
	promcast := promtest.Serve(t, testenv.FreeAddress(t), configFlag, "--grpc.listen-address="+scaler)
	promcast.WaitFor(promcast.URL + "/-/ready")

	workloads := workloads{t, cluster}
	workloads.deploy("scaledobject.yaml", scaler, "cart", "cart", 2)
	workloads.deploy("scaledobject.yaml", scaler, "cart", "search", 2)
	kedatest.Start(t, cluster)
	workloads.await("cart", 9, 15)
	workloads.await("search", 3, 4)
	if !time.Now().Before(soon) {
		t.Fatal("the spike came before the replicas")
	}

	if !kedatest.HaveOperator() {
		t.Log("Ran with the stand-in for KEDA. With keda and keda-adapter on PATH, zero, fallback and TLS are tested too.")
		return
	}
	cert, key := cluster.Identity.CertFile, cluster.Identity.KeyFile
	secure := testenv.FreeAddress(t)
	promtest.Serve(t, testenv.FreeAddress(t), configFlag, "--grpc.listen-address="+secure,
		"--grpc.tls.cert-file="+cert, "--grpc.tls.key-file="+key, "--grpc.tls.client-ca-file="+cert)
	if err := cluster.Run("", "kubectl", "create", "secret", "generic", "promcast-client",
		"--from-file=ca.crt="+cert, "--from-file=tls.crt="+cert, "--from-file=tls.key="+key); err != nil {
		t.Fatal(err)
	}
	workloads.deploy("scaledobject-zero.yaml", scaler, "reports", "reports", 0)
	workloads.deploy("scaledobject-zero.yaml", scaler, "reports", "archive", 1)
	workloads.deploy("scaledobject.yaml", scaler, "cart", "no-such-series", 2)
	workloads.deploy("scaledobject-tls.yaml", secure, "checkout", "checkout", 2)
	workloads.await("reports", 3, 4)
	workloads.await("archive", 0, 0)
	workloads.await("no-such-series", 10, 10)
	workloads.await("checkout", 18, 30)
}

// dailySpike is made-up load that is at its peak for an hour from start's time of day.
func dailySpike(start time.Time, base, peak float64) func(time.Time) float64 {
	random := rand.New(rand.NewPCG(1, 2))
	return func(t time.Time) float64 {
		level := base
		if t.Sub(start.Add(-100*24*time.Hour))%(24*time.Hour) < time.Hour {
			level = peak
		}
		return level * (1 + 0.02*random.NormFloat64())
	}
}

type workloads struct {
	t       *testing.T
	cluster *kubetest.Cluster
}

// deploy creates a Deployment under one of the example ScaledObjects, whose own workload is renamed.
func (w workloads) deploy(file, scaler, nameInFile, name string, replicas int) {
	w.t.Helper()
	scaledObject := strings.NewReplacer("promcast.monitoring.svc:9978", scaler, nameInFile, name).Replace(example(w.t, "kubernetes/"+file))
	w.cluster.Apply(w.t, fmt.Sprintf(`
apiVersion: apps/v1
kind: Deployment
metadata: {name: %[1]s}
spec:
  replicas: %[2]d
  selector: {matchLabels: {app: %[1]s}}
  template:
    metadata: {labels: {app: %[1]s}}
    spec: {containers: [{name: app, image: never-pulled}]}
---
%[3]s`, name, replicas, scaledObject))
}

func (w workloads) await(name string, least, most int) {
	w.t.Helper()
	promtest.Eventually(w.t, func() error {
		var scale struct{ Status struct{ Replicas int } }
		if err := w.cluster.Get("/apis/apps/v1/namespaces/default/deployments/"+name+"/scale", &scale); err != nil {
			return err
		}
		if got := scale.Status.Replicas; got < least || got > most {
			return fmt.Errorf("%s has %d pods, not %d to %d", name, got, least, most)
		}
		return nil
	})
}
