package e2e

import (
	"crypto/tls"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testcert"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// TestOneOfTwoReplicasCannotRead runs two binaries over mutual TLS, behind KEDA's round robin.
func TestOneOfTwoReplicasCannotRead(t *testing.T) {
	t.Parallel()
	prometheus := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: time.Now().Add(-2 * time.Hour), To: time.Now().Add(time.Hour), Interval: time.Minute,
		Series: []embedded.Series{{Name: "load", Value: func(time.Time) float64 { return 300 }}},
	})
	server, operator := testcert.New(t, t.TempDir()), testcert.New(t, t.TempDir())
	scalers := []string{testenv.FreeAddress(t), testenv.FreeAddress(t)}
	configure := func(file, url, name string) string {
		return writeFile(t, file, `{source: {url: "`+url+`"}, forecasts: [{name: `+name+`, expr: load, history: 1h, scaling: {per_replica: 100}}]}`)
	}
	start := func(scaler, file string) *promtest.Promcast {
		return promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+file,
			"--grpc.listen-address="+scaler, "--grpc.peers="+strings.Join(scalers, ","),
			"--grpc.tls.cert-file="+server.CertFile, "--grpc.tls.key-file="+server.KeyFile, "--grpc.tls.client-ca-file="+operator.CertFile)
	}
	nowhere, blindFile := "http://"+testenv.FreeAddress(t), filepath.Join(t.TempDir(), "promcast.yml")
	blind := start(scalers[0], configure(blindFile, nowhere, "requests"))
	healthy := start(scalers[1], configure(filepath.Join(t.TempDir(), "promcast.yml"), prometheus.URL, "requests"))
	healthy.WaitFor(healthy.URL + "/-/ready")

	client := kedatest.RoundRobin(t, scalers, grpc.WithTransportCredentials(credentials.NewTLS(
		&tls.Config{RootCAs: server.Pool, Certificates: []tls.Certificate{operator.Certificate}})))
	poll := func(check func(kedatest.Answer, error) bool) error {
		return kedatest.EvaluateMany(t.Context(), client, &pb.ScaledObjectRef{ScalerMetadata: map[string]string{"forecast": "requests"}}, check)
	}
	if err := poll(func(got kedatest.Answer, err error) bool { return err == nil && got.Value >= 300 && got.Active }); err != nil {
		t.Error(err)
	}
	if scrape, err := promtest.Get(blind.URL + "/metrics"); err != nil || strings.Contains(scrape, `{result="answered"} 0`) {
		t.Errorf("the blind replica asked no peer: %v", err)
	}

	// KEDA falls back if it has a target and no value.
	fallsBack := func(cause string) func() error {
		return func() error {
			return poll(func(got kedatest.Answer, err error) bool {
				return got.Target == 100 && err != nil && strings.Contains(err.Error(), cause)
			})
		}
	}
	healthy.Kill()
	promtest.Eventually(t, fallsBack("history is still being read"))
	configure(blindFile, nowhere, "renamed")
	blind.Signal(syscall.SIGHUP)
	promtest.Eventually(t, fallsBack("it has renamed"))
	if log := blind.Output(); strings.Count(log, "has no target") != 1 {
		t.Errorf("the log is:\n%s", log)
	}
}
