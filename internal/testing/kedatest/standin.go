package kedatest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"

	"github.com/promcast/promcast/internal/testing/kubetest"
)

type scaledObject struct {
	Metadata struct{ Name, Namespace string }
	Spec     struct {
		ScaleTargetRef                   struct{ Name string }
		MinReplicaCount, MaxReplicaCount int
		Triggers                         []struct{ Metadata map[string]string }
	}
}

// startStandIn does KEDA's two jobs: it gives each ScaledObject an HPA, and
// answers the HPA's requests by calling the scaler.
func startStandIn(t testing.TB, cluster *kubetest.Cluster) (address string) {
	t.Helper()
	var objects struct{ Items []scaledObject }
	if err := cluster.Get("/apis/keda.sh/v1alpha1/scaledobjects", &objects); err != nil {
		t.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc(metricsAPI, func(w http.ResponseWriter, _ *http.Request) {
		reply(w, `"kind": "APIResourceList", "apiVersion": "v1", "groupVersion": "external.metrics.k8s.io/v1beta1", "resources": []`)
	})
	for _, object := range objects.Items {
		cluster.Apply(t, object.serve(t, mux))
	}
	server := httptest.NewTLSServer(mux)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// serve adds the metric of the object's first trigger to mux, and returns the HPA that reads it.
func (o scaledObject) serve(t testing.TB, mux *http.ServeMux) (hpa string) {
	t.Helper()
	ref := &pb.ScaledObjectRef{Name: o.Metadata.Name, Namespace: o.Metadata.Namespace, ScalerMetadata: o.Spec.Triggers[0].Metadata}
	client := Connect(t, ref.ScalerMetadata["scalerAddress"])
	specs, err := client.GetMetricSpec(t.Context(), ref)
	if err != nil {
		t.Fatal(err)
	}
	metric := ref.Name + "-" + specs.MetricSpecs[0].MetricName
	mux.HandleFunc(metricsAPI+"/namespaces/"+ref.Namespace+"/"+metric, func(w http.ResponseWriter, r *http.Request) {
		answer, err := Evaluate(r.Context(), client, ref)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		reply(w, fmt.Sprintf(`"kind": "ExternalMetricValueList", "apiVersion": "external.metrics.k8s.io/v1beta1",
			"items": [{"metricName": %q, "timestamp": %q, "value": "%.3f"}]`, metric, time.Now().Format(time.RFC3339), answer.Value))
	})
	return fmt.Sprintf(`
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: keda-hpa-%s, namespace: %s}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: %s}
  minReplicas: %d
  maxReplicas: %d
  metrics:
    - type: External
      external: {metric: {name: %s}, target: {type: AverageValue, averageValue: "%.3f"}}
`, ref.Name, ref.Namespace, o.Spec.ScaleTargetRef.Name, max(1, o.Spec.MinReplicaCount), o.Spec.MaxReplicaCount,
		metric, specs.MetricSpecs[0].TargetSizeFloat)
}

func reply(w http.ResponseWriter, fields string) {
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, "{%s}", fields)
}
