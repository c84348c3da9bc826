package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func TestSidecarExample(t *testing.T) {
	t.Parallel()
	decoder := yaml.NewDecoder(strings.NewReader(example(t, "kubernetes/prometheus-sidecar.yaml")))
	var documents struct {
		Spec struct {
			Containers []struct{ Args []string }
		}
		Data map[string]string
	}
	for range 2 { // the Prometheus, and the ConfigMap
		if err := decoder.Decode(&documents); err != nil {
			t.Fatal(err)
		}
	}
	serveExample(t, documents.Spec.Containers[0].Args, documents.Data["promcast.yml"])
}

func TestComposeExample(t *testing.T) {
	t.Parallel()
	var compose struct {
		Services map[string]struct{ Command []string }
	}
	if err := yaml.Unmarshal([]byte(example(t, "compose/compose.yaml")), &compose); err != nil {
		t.Fatal(err)
	}
	serveExample(t, append(compose.Services["promcast"].Command, "--web.listen-address=:9977"), example(t, "compose/promcast.yml"))

	alerts, err := filepath.Abs(inRepository("alerts"))
	if err != nil {
		t.Fatal(err)
	}
	config := strings.ReplaceAll(example(t, "compose/prometheus.yml"), "alerts/", alerts+"/")
	said := output(t, testenv.Program(t, "promtool"), "check", "config", writeFile(t, filepath.Join(t.TempDir(), "prometheus.yml"), config))
	if !strings.Contains(said, "rules found") {
		t.Errorf("no rules are loaded:\n%s", said)
	}
}

func TestSystemdExample(t *testing.T) {
	t.Parallel()
	unit := example(t, "systemd/promcast.service")
	start := regexp.MustCompile(`(?m)^ExecStart=\S+ (.*)`).FindStringSubmatch(unit)[1]
	process := serveExample(t, strings.Fields(start), example(t, "compose/promcast.yml"))
	process.Signal(syscall.SIGHUP)
	if err := process.Stop(); err != nil {
		t.Errorf("after a reload and a stop: %v", err)
	}

	unit = strings.ReplaceAll(unit, "/usr/local/bin/promcast", promtest.Binary(t))
	said := output(t, testenv.Program(t, "systemd-analyze"), "verify", writeFile(t, filepath.Join(t.TempDir(), "promcast.service"), unit))
	if strings.Contains(said, "promcast.service") {
		t.Error(said)
	}
}

// serveExample runs promcast with an example's arguments and configuration, on the test's own paths and addresses.
func serveExample(t *testing.T, args []string, config string) *promtest.Process {
	t.Helper()
	config = regexp.MustCompile(`http://[\w.-]+:9090`).ReplaceAllString(config, promtest.Embed(t, embedded.Options{}).URL)
	web, scaler := testenv.FreeAddress(t), testenv.FreeAddress(t)
	process := runWith(t, args, strings.NewReplacer("promcast:9978", scaler, "defaults-promcast.monitoring.svc:9978", scaler,
		"/etc/promcast/promcast.yml", writeFile(t, filepath.Join(t.TempDir(), "promcast.yml"), config),
		"/data", t.TempDir(), "/var/lib/promcast", t.TempDir(), "localhost:9977", web, ":9977", web, ":9978", scaler, ":9979", testenv.FreeAddress(t)))
	process.WaitFor("http://" + web + "/-/ready")
	return process
}

// runWith starts promcast with arguments that were written for another place.
func runWith(t *testing.T, args []string, local *strings.Replacer) *promtest.Process {
	t.Helper()
	return promtest.Run(t, promtest.Binary(t), strings.Split(local.Replace(strings.Join(args, "\n")), "\n")...)
}

// output runs a program that must succeed.
func output(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	said, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, said)
	}
	return string(said)
}
