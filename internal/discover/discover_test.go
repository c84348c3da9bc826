package discover

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

// allMetrics has made-up series under the names and labels of the real exporters. A value that ends in /s is a counter's rate.
const allMetrics = `
node_filesystem_avail_bytes{instance="n",device="sda",fstype="ext4",mountpoint="/",pod="p"} 25
node_filesystem_size_bytes{instance="n",device="sda",fstype="ext4",mountpoint="/",pod="p"} 100
node_filesystem_files_free{instance="n",device="sda",fstype="ext4",mountpoint="/",pod="p"} 9
node_filesystem_files{instance="n",device="sda",fstype="ext4",mountpoint="/",pod="p"} 10
node_filesystem_avail_bytes{instance="n",fstype="tmpfs",mountpoint="/tmp"} 1
node_filesystem_size_bytes{instance="n",fstype="tmpfs",mountpoint="/tmp"} 2
node_filesystem_avail_bytes{instance="n",fstype="ext4",mountpoint="/image"} 0
node_filesystem_size_bytes{instance="n",fstype="ext4",mountpoint="/image"} 2
node_filesystem_readonly{instance="n",fstype="ext4",mountpoint="/image"} 1
kubelet_volume_stats_available_bytes{namespace="s",persistentvolumeclaim="db",node="n"} 4
kubelet_volume_stats_capacity_bytes{namespace="s",persistentvolumeclaim="db",node="n"} 10
kubelet_volume_stats_inodes_used{namespace="s",persistentvolumeclaim="db",node="n"} 3
kubelet_volume_stats_inodes{namespace="s",persistentvolumeclaim="db",node="n"} 10
container_memory_working_set_bytes{namespace="s",pod="cart-api-6d4f-x",container="app",id="1"} 30
container_memory_working_set_bytes{namespace="s",pod="cart-api-77b9-y",container="app",id="2"} 80
container_memory_working_set_bytes{namespace="s",pod="db-0",container="db",id="3"} 50
kube_pod_container_resource_limits{namespace="s",pod="cart-api-6d4f-x",container="app",resource="memory"} 100
kube_pod_container_resource_limits{namespace="s",pod="cart-api-77b9-y",container="app",resource="memory"} 100
kube_pod_container_resource_limits{namespace="s",pod="db-0",container="db",resource="memory"} 200
kube_pod_owner{namespace="s",pod="cart-api-6d4f-x",owner_kind="ReplicaSet",owner_name="cart-api-6d4f",instance="1"} 1
kube_pod_owner{namespace="s",pod="cart-api-6d4f-x",owner_kind="ReplicaSet",owner_name="cart-api-6d4f",instance="2"} 1
kube_pod_owner{namespace="s",pod="cart-api-77b9-y",owner_kind="ReplicaSet",owner_name="cart-api-77b9"} 1
kube_pod_owner{namespace="s",pod="db-0",owner_kind="StatefulSet",owner_name="main-db"} 1
http_requests_total{job="a",pod="1",code="200"} 9/s
http_requests_total{job="a",pod="2",code="503"} 1/s
http_requests_total{job="b",status="2xx"} 4/s
http_request_duration_seconds_bucket{job="a",le="2"} 1/s
http_request_duration_seconds_bucket{job="a",le="+Inf"} 1/s
http_server_requests_seconds_count{job="a",status="500"} 1/s
http_server_requests_seconds_bucket{job="a",le="2"} 1/s
http_server_requests_seconds_bucket{job="a",le="+Inf"} 1/s
grpc_server_handled_total{job="a",grpc_code="NotFound"} 3/s
grpc_server_handled_total{job="a",grpc_code="Internal"} 1/s
grpc_server_handling_seconds_bucket{job="a",grpc_type="unary",le="2"} 1/s
grpc_server_handling_seconds_bucket{job="a",grpc_type="unary",le="+Inf"} 1/s
http_server_request_duration_seconds_count{job="a",http_response_status_code="500"} 1/s
http_server_request_duration_seconds_bucket{job="a",le="2"} 1/s
http_server_request_duration_seconds_bucket{job="a",le="+Inf"} 1/s
rpc_server_duration_milliseconds_count{job="a",rpc_grpc_status_code="14"} 1/s
rpc_server_duration_milliseconds_bucket{job="a",le="2000"} 1/s
rpc_server_duration_milliseconds_bucket{job="a",le="+Inf"} 1/s
nginx_ingress_controller_requests{service="a",status="502",controller_pod="1"} 1/s
nginx_ingress_controller_request_duration_seconds_bucket{service="a",le="2"} 1/s
nginx_ingress_controller_request_duration_seconds_bucket{service="a",le="+Inf"} 1/s
istio_requests_total{destination_service_name="a",reporter="destination",response_code="500"} 1/s
istio_requests_total{destination_service_name="a",reporter="source",response_code="500"} 1/s
istio_request_duration_milliseconds_bucket{destination_service_name="a",reporter="destination",le="2000"} 1/s
istio_request_duration_milliseconds_bucket{destination_service_name="a",reporter="destination",le="+Inf"} 1/s
kafka_consumergroup_lag{consumergroup="g",topic="t",partition="0",instance="1"} 5
kafka_consumergroup_lag{consumergroup="g",topic="t",partition="0",instance="2"} 5
kafka_consumergroup_lag{consumergroup="g",topic="t",partition="1"} 2
kafka_consumergroup_lag{consumergroup="g",topic="t",partition="2"} -1
rabbitmq_queue_messages_ready{vhost="/",queue="q"} 8
rabbitmq_queue_messages_ready{vhost="/",queue="amq.gen-1"} 8
prometheus_tsdb_head_series{job="p"} 1000
prometheus_tsdb_storage_blocks_bytes{job="p"} 100
prometheus_tsdb_wal_storage_size_bytes{job="p"} 20
prometheus_tsdb_storage_blocks_bytes{job="old"} 70`

const wanted = `disk {instance="n", mountpoint="/"} 0.75
inodes {instance="n", mountpoint="/"} 0.1
volumes {namespace="s", persistentvolumeclaim="db"} 0.6
volume-inodes {namespace="s", persistentvolumeclaim="db"} 0.3
container-memory {container="app", namespace="s", workload="cart-api"} 0.8 {container="db", namespace="s", workload="main-db"} 0.25
http-traffic {job="a"} 10 {job="b"} 4
http-errors {job="a"} 0.1 {job="b"} 0
http-latency {job="a"} 1.9
spring-traffic {job="a"} 1
spring-errors {job="a"} 1
spring-latency {job="a"} 1.9
grpc-traffic {job="a"} 4
grpc-errors {job="a"} 0.25
grpc-latency {job="a"} 1.9
otel-http-traffic {job="a"} 1
otel-http-errors {job="a"} 1
otel-http-latency {job="a"} 1.9
otel-grpc-traffic {job="a"} 1
otel-grpc-errors {job="a"} 1
otel-grpc-latency {job="a"} 1.9
ingress-traffic {service="a"} 1
ingress-errors {service="a"} 1
ingress-latency {service="a"} 1.9
istio-traffic {destination_service_name="a"} 1
istio-errors {destination_service_name="a"} 1
istio-latency {destination_service_name="a"} 1.9
kafka-lag {consumergroup="g", topic="t"} 7
rabbitmq-queues {queue="q", vhost="/"} 8
prometheus-series {job="p"} 1000
prometheus-storage {job="old"} 70 {job="p"} 120
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func discover(t *testing.T, series string, more ...Preset) (string, error) {
	history := embedded.History{From: time.Now().Add(-10 * time.Minute), To: time.Now().Add(10 * time.Minute), Interval: 30 * time.Second}
	for line := range strings.Lines(strings.TrimSpace(series)) {
		var name string
		var value float64
		must(fmt.Sscanf(line, "%s %g", &name, &value))
		history.Series = append(history.Series, embedded.Series{Name: name, Value: func(t time.Time) float64 {
			if strings.Contains(line, "/s") {
				return value * t.Sub(history.From).Seconds()
			}
			return value
		}})
	}
	c := must(config.FromFlags(config.MayBeEmpty, config.Override{Flag: "prometheus.url", Values: []string{promtest.Embed(t, embedded.Options{}, history).URL}}))
	var out strings.Builder
	err := Run(t.Context(), &out, Options{Source: c.Source, Presets: Override(must(ParsePresets(BuiltIn)), more)})
	return out.String(), err
}

func TestEveryPresetMeasuresWhatItSays(t *testing.T) {
	text := must(discover(t, allMetrics))
	c := must(config.Parse([]byte(text), ""))
	source := must(c.Source.Open())
	var got strings.Builder
	for _, f := range c.Forecasts {
		got.WriteString(f.Name)
		for _, s := range must(source.Read(t.Context(), ingest.Query{Expr: f.Expr, Grid: ingest.Grid{Start: time.Now().Truncate(time.Second), Step: time.Minute, Steps: 1}})) {
			fmt.Fprintf(&got, " %s %.4g", s.Labels, s.Values[0])
		}
		if got.WriteString("\n"); f.Unit == "" {
			t.Errorf("%s has no unit", f.Name)
		}
	}
	if got.String() != wanted || !strings.Contains(text, "30 forecasts of 34 series") || strings.Contains(text, "not found") {
		t.Errorf("the forecasts measure\n%s\nin\n%s", got.String(), text)
	}
}

func TestCommentsReadAsSentences(t *testing.T) {
	text := must(discover(t, allMetrics))
	for _, want := range []string{
		"The rate of HTTP requests, by service.",
		"The share of HTTP requests that fail on the server.",
		"The share of gRPC calls (OpenTelemetry) that fail on the server.",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no comment says %q in\n%s", want, text)
		}
	}
	if strings.Contains(text, " \n") {
		t.Errorf("a line ends in a space in\n%s", text)
	}
}

func TestWithNothingFoundItSaysWhatItLookedFor(t *testing.T) {
	text, err := discover(t, "up 1")
	if text != "" || !strings.Contains(fmt.Sprint(err), "\n  disk: node_filesystem_avail_bytes, node_filesystem_size_bytes") {
		t.Errorf("it printed %q, with the error %v", text, err)
	}
}

func TestOwnPresets(t *testing.T) {
	many := "prometheus_tsdb_head_series 1\n"
	for i := range 600 {
		many += fmt.Sprintf("orders{shop=\"%d\"} 1\n", i)
	}
	text := must(discover(t, many, must(ParsePresets([]byte(`
- {name: prometheus, forecasts: []}
- name: shop
  variants: [{metric: orders}, {metric: refunds}]
  forecasts: [{name: "${metric}", about: "Text: stays\nforecasts: text", expr: "${metric}", step: 5m}]`)))...))
	c := must(config.Parse([]byte(text), ""))
	if f := c.Forecasts[0]; len(c.Forecasts) != 1 || f.Name != "orders" || f.MaxSeries != 1200 || f.Learner.Step != 5*time.Minute ||
		!strings.Contains(text, "refunds: refunds") || !strings.Contains(text, ". Text: stays\n") {
		t.Errorf("it printed\n%s", text)
	}
	for text, want := range map[string][]string{
		"name: a":                   {"must be a list"},
		"- {forecasts: []}":         {"no name"},
		"- {name: a, forcasts: []}": {"forcasts"},
		"- {name: a, forecasts: [{name: b, expr: 'sum('}]}":   {"preset a: line 1", "expr"},
		"- {name: a, forecasts: [{name: b, expr: '${x}'}]}":   {"no value for ${x}"},
		"- {name: a, forecasts: [{name: b, about: c}]}":       {"no expr"},
		"- {name: a, forecasts: [{expr: up}]}":                {"no name"},
		"- {name: a, forecasts: [&loop {name: b, a: *loop}]}": {"nested deeper"},
	} {
		_, err := ParsePresets([]byte(text))
		if slices.ContainsFunc(want, func(part string) bool { return !strings.Contains(fmt.Sprint(err), part) }) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
