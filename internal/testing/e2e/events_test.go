package e2e

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func TestEventsOnARealPrometheus(t *testing.T) {
	t.Parallel()
	promtest.Binary(t)
	// The shop is deployed every seven hours, and then loses half of its load for 20 minutes. The last time was 10 minutes ago.
	now := time.Now().Truncate(time.Minute)
	sinceDeploy := func(at time.Time) time.Duration {
		return (at.Sub(now) + 700*time.Hour + 10*time.Minute) % (7 * time.Hour)
	}
	prometheus := promtest.Start(t, promtest.Options{History: embedded.History{
		From: now.AddDate(0, 0, -3), To: now, Interval: time.Minute,
		Series: []embedded.Series{
			{Name: `load{service="cart"}`, Value: func(at time.Time) float64 { return 100 + jitter(at) }},
			{Name: `load{service="shop"}`, Value: func(at time.Time) float64 {
				if sinceDeploy(at) < 20*time.Minute {
					return 50 + jitter(at)
				}
				return 100 + jitter(at)
			}},
			{Name: `start_time{service="shop",pod="a"}`, Value: func(at time.Time) float64 { return float64(at.Add(-sinceDeploy(at)).Unix()) }},
		},
	}})
	file, storage := filepath.Join(t.TempDir(), "promcast.yml"), t.TempDir()
	if err := os.WriteFile(file, fmt.Appendf(nil, `
source: {url: %q}
forecasts:
- name: f
  expr: load
  events:
  - {name: sale, start: %d, end: %d, selector: '{service="cart"}', factor: 3}
  - {name: deploy, expr: 'max by (service) (changes(start_time[30m])) > 0'}
`, prometheus.URL, now.Unix()+240, now.Unix()+7200), 0o600); err != nil {
		t.Fatal(err)
	}
	want := func(what, text string, patterns ...string) {
		t.Helper()
		for _, pattern := range patterns {
			if !regexp.MustCompile(pattern).MatchString(text) {
				t.Errorf("%s lacks %s:\n%.3000s", what, pattern, text)
			}
		}
	}

	promcast := promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+file, "--storage.path="+storage)
	promcast.WaitFor(promcast.URL + "/-/ready")
	get := func(path string) string {
		text, err := promtest.Get(promcast.URL + path)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	want("/metrics", get("/metrics"), `forecast_demand\{forecast="f",service="cart"\} (29|3[01])\d\.`,
		`forecast_event\{forecast="f",service="shop",event="deploy"\} 1`, `forecast_anomaly\{forecast="f",service="shop"\} 0`)
	query := func(expr string, at time.Time) string {
		return get("/prometheus/api/v1/query?" + url.Values{"query": {expr}, "time": {strconv.FormatInt(at.Unix(), 10)}}.Encode())
	}
	want("the future", query(`round(forecast_path{service="cart",q="0.5"}, 20)`, now.Add(time.Hour)), `"300"`)
	want("the past", query(`round(min_over_time(forecast_expected{service="shop"}[8h]), 10) + max_over_time(forecast_anomaly[1d])`, now.Add(-time.Hour)), `"50"`)
	if err := promcast.Stop(); err != nil {
		t.Fatal(err)
	}

	run := func(args ...string) string {
		out, err := exec.Command(promtest.Binary(t), append(args, "--config.file="+file)...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %v\n%s", args, err, out)
		}
		return string(out)
	}
	want("check", run("check", "--live"), `is true for 1 series`)
	// The last deploy is expected, whether its time comes from Prometheus or from the archive.
	steps, expected := filepath.Join(t.TempDir(), "steps.csv"), fmt.Sprintf(`shop.*,%d,[^,]+,(49|50)\.`, now.Unix()-300)
	run("backtest", "--steps="+steps)
	want("a backtest", readFile(t, steps), expected)
	prometheus.Kill()
	run("backtest", "--steps="+steps, "--storage.path="+storage)
	want("a backtest of the archive", readFile(t, steps), expected)
}
