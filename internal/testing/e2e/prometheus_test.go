package e2e

import (
	"fmt"
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// Debian's Prometheus comes with an external label, which must not get in the way of a join.
const scrapingPromcast = `
global:
  scrape_interval: 1s
  external_labels: {monitor: example}
scrape_configs:
  - job_name: promcast
    honor_labels: true
    static_configs: [{targets: ["%s"]}]
`

func TestPrometheusJoinsAForecastToItsSource(t *testing.T) {
	t.Parallel()
	promtest.Binary(t) // before the history is written, since it goes stale
	address := testenv.FreeAddress(t)
	now := time.Now()
	// Made-up load with a daily cycle, in which the next hour brings a rise of a quarter.
	load := func(t time.Time) float64 { return 1 + 0.9*math.Sin(2*math.Pi*t.Sub(now).Hours()/24) }
	queue := func(job string, size float64) embedded.Series {
		return embedded.Series{
			Name:  fmt.Sprintf(`queue_length{job=%q,instance="%s-1"}`, job, job),
			Value: func(t time.Time) float64 { return size * load(t) },
		}
	}
	prometheus := promtest.Start(t, promtest.Options{
		Config: fmt.Sprintf(scrapingPromcast, address),
		History: embedded.History{
			From: now.AddDate(0, 0, -8), To: now, Interval: time.Minute,
			Series: []embedded.Series{queue("api", 1000), queue("mail", 20)},
		},
	})
	promcast := promtest.Serve(t, address, "--prometheus.url="+prometheus.URL, "--expr=queue_length")
	promcast.WaitFor(promcast.URL + "/-/ready")

	// Every label but promcast's own has to match.
	ratios := prometheus.Await(`forecast_value{forecast="default",horizon="1h"} / ignoring (forecast, horizon) queue_length`)
	if len(ratios) != 2 {
		t.Errorf("joined %v, want both series", ratios)
	}
	for _, ratio := range ratios {
		if want := load(now.Add(time.Hour)); math.Abs(float64(ratio.Value)-want) > 0.06 {
			t.Errorf("%s is forecast to grow by a factor of %.3f within the hour, want %.3f", ratio.Metric, ratio.Value, want)
		}
	}

	metrics, err := promtest.Get(promcast.URL + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	lint := exec.Command(testenv.Program(t, "promtool"), "check", "metrics")
	lint.Stdin = strings.NewReader(metrics)
	if output, err := lint.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, output)
	}
	if err := promcast.Stop(); err != nil {
		t.Errorf("SIGTERM: %v", err)
	}
}
