package keda_test

import (
	"crypto/tls"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/promcast/promcast/export/keda"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/testcert"
	"github.com/promcast/promcast/internal/testing/testenv"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

func reaches(t *testing.T, address string, transport credentials.TransportCredentials) bool {
	t.Helper()
	_, err := kedatest.Evaluate(t.Context(), kedatest.Connect(t, address, grpc.WithTransportCredentials(transport)), object())
	return err == nil
}

func trusting(server testcert.Identity, own ...tls.Certificate) credentials.TransportCredentials {
	return credentials.NewTLS(&tls.Config{RootCAs: server.Pool, Certificates: own})
}

func TestTLSFollowsItsFiles(t *testing.T) {
	dir := t.TempDir()
	first := testcert.New(t, dir)
	address, _ := serve(t, viewtest.NewBoard(shop(nil)), keda.Options{CertFile: first.CertFile, KeyFile: first.KeyFile})
	if !reaches(t, address, trusting(first)) || reaches(t, address, insecure.NewCredentials()) {
		t.Fatal("want TLS, and TLS alone")
	}
	second := testcert.New(t, dir)
	if !reaches(t, address, trusting(second)) {
		t.Error("a renewed certificate is not served")
	}
	if err := os.WriteFile(second.KeyFile, []byte("half written"), 0o600); err != nil {
		t.Fatal(err)
	}
	if !reaches(t, address, trusting(second)) {
		t.Error("a broken file displaced the last good certificate")
	}
}

func TestMutualTLS(t *testing.T) {
	server, client, stranger := testcert.New(t, t.TempDir()), testcert.New(t, t.TempDir()), testcert.New(t, t.TempDir())
	address, _ := serve(t, viewtest.NewBoard(shop(nil)),
		keda.Options{CertFile: server.CertFile, KeyFile: server.KeyFile, ClientCAFile: client.CertFile})
	if !reaches(t, address, trusting(server, client.Certificate)) {
		t.Error("the client is refused")
	}
	if reaches(t, address, trusting(server)) || reaches(t, address, trusting(server, stranger.Certificate)) {
		t.Error("a client without the right certificate is served")
	}
}

func TestBadTLSFilesFailAtStart(t *testing.T) {
	id := testcert.New(t, t.TempDir())
	for want, options := range map[string]keda.Options{
		"both a certificate file and a key file": {ClientCAFile: id.CertFile},
		"missing.key":                            {CertFile: id.CertFile, KeyFile: "missing.key"},
		"holds no PEM certificate":               {CertFile: id.CertFile, KeyFile: id.KeyFile, ClientCAFile: id.KeyFile},
	} {
		if _, err := keda.NewServer(viewtest.NewBoard(), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// watcher has the options that let a test see a scaler's log and metrics.
type watcher struct {
	keda.Options
	t        *testing.T
	logFile  string
	registry *prometheus.Registry
}

func watch(t *testing.T, level slog.Level) *watcher {
	t.Helper()
	w := &watcher{t: t, logFile: filepath.Join(t.TempDir(), "log"), registry: prometheus.NewRegistry()}
	log, err := os.Create(w.logFile)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { log.Close() })
	w.Registerer, w.Logger = w.registry, slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: level}))
	return w
}

func (w *watcher) logged() string {
	text, err := os.ReadFile(w.logFile)
	if err != nil {
		w.t.Fatal(err)
	}
	return string(text)
}

// count sums the series of a counter whose first label has a value.
func (w *watcher) count(name, value string) (sum float64) {
	families, err := w.registry.Gather()
	if err != nil {
		w.t.Fatal(err)
	}
	for _, family := range families {
		for _, metric := range family.Metric {
			if family.GetName() == name && metric.Label[0].GetValue() == value {
				sum += metric.Counter.GetValue()
			}
		}
	}
	return sum
}

func TestFailuresAreCountedAndLoggedWithoutSecrets(t *testing.T) {
	const secret = "hunter2"
	w := watch(t, slog.LevelDebug)
	address, _ := serve(t, viewtest.NewBoard(shop(nil)), w.Options)
	client := kedatest.Connect(t, address)
	_, err := kedatest.Evaluate(t.Context(), client, object("selectorFromEnv", secret, "tokenFromEnv", secret))
	expectError(t, err, codes.InvalidArgument, "selectorFromEnv")
	if logged := w.logged(); !strings.Contains(logged, "selectorFromEnv") || strings.Contains(logged, secret) {
		t.Errorf("log: %s", logged)
	}
	if err := testutil.GatherAndCompare(w.registry, strings.NewReader(`
# HELP promcast_keda_requests_total Calls that the KEDA scaler answered, by method and gRPC status code.
# TYPE promcast_keda_requests_total counter
promcast_keda_requests_total{code="InvalidArgument",method="GetMetrics"} 1
promcast_keda_requests_total{code="OK",method="GetMetricSpec"} 1
`), "promcast_keda_requests_total"); err != nil {
		t.Error(err)
	}
	_, err = client.IsActive(t.Context(), object("padding", strings.Repeat("x", 300<<10)))
	expectError(t, err, codes.ResourceExhausted, "larger than max")
}

// grpcurl has no proto files, so it works only through reflection.
func TestGrpcurl(t *testing.T) {
	grpcurl := testenv.Program(t, "grpcurl")
	address, _ := serve(t, viewtest.NewBoard(shop(nil)), keda.Options{})
	for _, call := range []struct{ method, request, want string }{
		{"grpc.health.v1.Health/Check", `{}`, `"SERVING"`},
		{"grpc.health.v1.Health/Check", `{"service":"externalscaler.ExternalScaler"}`, `"SERVING"`},
		{"externalscaler.ExternalScaler/GetMetrics", `{"scaledObjectRef":{"scalerMetadata":{"forecast":"shop"}}}`, `"metricValueFloat": 310`},
	} {
		out, err := exec.Command(grpcurl, "-plaintext", "-d", call.request, address, call.method).CombinedOutput()
		if err != nil || !strings.Contains(string(out), call.want) {
			t.Errorf("%s: %v: %s", call.method, err, out)
		}
	}
}
