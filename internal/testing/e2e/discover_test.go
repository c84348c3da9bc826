package e2e

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// A new user's two commands, on a Prometheus that has only just begun to scrape a real node exporter.
func TestDiscoverThenServe(t *testing.T) {
	t.Parallel()
	node := testenv.FreeAddress(t)
	// The root may be an overlay or the like, which the exporter and the presets leave out.
	promtest.Run(t, testenv.Program(t, "prometheus-node-exporter"), "--web.listen-address="+node, "--collector.disable-defaults", "--collector.filesystem",
		"--collector.filesystem.fs-types-exclude=^$")
	prom := promtest.Start(t, promtest.Options{Config: fmt.Sprintf(`
scrape_configs:
  - job_name: node
    scrape_interval: 1s
    static_configs: [{targets: [%q]}]
    metric_relabel_configs: [{source_labels: [mountpoint], regex: /, target_label: fstype, replacement: ext4}]`, node)})
	prom.Await(`node_filesystem_avail_bytes{mountpoint="/"} offset 2s`)
	for _, protocol := range []string{"remote_read", "query_range"} {
		command := exec.Command(promtest.Binary(t), "discover", "--prometheus.url="+prom.URL, "--prometheus.protocol="+protocol, "--prometheus.delay=1s")
		text, err := command.Output()
		if err != nil {
			t.Fatalf("%v: %s", err, err.(*exec.ExitError).Stderr) //nolint:errorlint // Output does not wrap it
		}
		// A short step spares the wait for the next minute.
		p := promtest.Serve(t, testenv.FreeAddress(t), "--step=1s", "--history=1m", "--config.file="+writeFile(t, filepath.Join(t.TempDir(), "promcast.yml"), string(text)))
		awaitLines(t, p, fmt.Sprintf(`forecast_observed{forecast="disk",instance=%q,mountpoint="/"} 0.`, node))
		if page, _ := promtest.Get(p.URL + "/metrics"); strings.Contains(page, `mountpoint="/dev`) || strings.Contains(page, `mountpoint="/proc`) {
			t.Errorf("it forecasts filesystems that hold no data:\n%s", page)
		}
		p.Kill()
	}
}
