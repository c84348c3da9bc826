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

func TestFailuresAreCountedAndLoggedWithoutSecrets(t *testing.T) {
	const secret = "hunter2"
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	registry := prometheus.NewRegistry()
	address, _ := serve(t, viewtest.NewBoard(shop(nil)), keda.Options{
		Registerer: registry, Logger: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	})
	client := kedatest.Connect(t, address)
	_, err = kedatest.Evaluate(t.Context(), client, object("selectorFromEnv", secret, "tokenFromEnv", secret))
	expectError(t, err, codes.InvalidArgument, "selectorFromEnv")
	if logged, _ := os.ReadFile(log.Name()); !strings.Contains(string(logged), "selectorFromEnv") || strings.Contains(string(logged), secret) {
		t.Errorf("log: %s", logged)
	}
	if err := testutil.GatherAndCompare(registry, strings.NewReader(`
# HELP promcast_keda_requests_total Calls that the KEDA scaler answered, by method and gRPC status code.
# TYPE promcast_keda_requests_total counter
promcast_keda_requests_total{code="InvalidArgument",method="GetMetrics"} 1
promcast_keda_requests_total{code="OK",method="GetMetricSpec"} 1
`)); err != nil {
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
