package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/planning"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func TestCapacityOfARunningPromcast(t *testing.T) {
	t.Parallel()
	promtest.Binary(t)
	now := time.Now()
	disk := func(daysLeft float64) func(time.Time) float64 {
		return func(t time.Time) float64 { return 100 + (t.Sub(now).Hours()/24-daysLeft)/2 + jitter(t)/1000 }
	}
	prometheus := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: now.AddDate(0, 0, -25), To: now.Add(time.Hour), Interval: 5 * time.Minute,
		Series: []embedded.Series{
			{Name: `load{window="shop"}`, Value: func(t time.Time) float64 { return 1000 + 500*math.Sin(2*math.Pi*t.Sub(now).Hours()/24) + jitter(t) }},
			{Name: `disk{on="a"}`, Value: disk(100)}, {Name: `disk{on="b"}`, Value: disk(20)}, {Name: `disk{on="c"}`, Value: disk(5)},
		},
	})
	sale := now.UTC().AddDate(0, 0, 20).Format("2006-01-02")
	promcast := promtest.Serve(t, testenv.FreeAddress(t), "--config.file="+writeTemp(t, fmt.Sprintf(`
source: {url: %q}
defaults: {step: 15m, history: 24d}
forecasts:
  - {name: requests, expr: load, peaks: [7d, 90d], scaling: {per_replica: 400}, events: [{name: sale, start: %[2]sT00:00, end: %[2]sT23:59, factor: 3}]}
  - {name: disk, expr: disk, limit: {above: 100}}`, prometheus.URL, sale)))
	promcast.WaitFor(promcast.URL + "/-/ready")
	promtest.Eventually(t, func() error {
		scrape, err := promtest.Get(promcast.URL + "/metrics")
		for _, line := range []string{
			`forecast_peak{forecast="requests",exported_window="shop",window="7d",q="0.5"} 15`,
			`forecast_peak_status{forecast="requests",exported_window="shop",window="90d",reason="short_history"} 1`,
			`forecast_ready{forecast="requests",window="shop"} 1`,
		} {
			if err == nil && !strings.Contains(scrape, line) {
				err = fmt.Errorf("/metrics lacks %s", line)
			}
		}
		return err
	})
	if path, err := queryRange(promcast.URL+"/prometheus", `forecast_path{forecast="requests", q="0.5"}`, now, now.AddDate(0, 0, 7), time.Hour); err != nil || len(path) != 1 || len(path[0].Values) != 7*24+1 {
		t.Errorf("the path of the next week is %v, %v", path, err)
	}

	capacity := func(flags ...string) string {
		output, _ := exec.CommandContext(t.Context(), promtest.Binary(t), append([]string{"capacity", "--url=" + promcast.URL}, flags...)...).CombinedOutput()
		return string(output)
	}
	var report planning.Report
	if text := capacity("--output=json"); json.Unmarshal([]byte(text), &report) != nil || len(report.Series) != 4 {
		t.Fatalf("the JSON is %s", text)
	}
	for i, daysLeft := range []float64{5, 20} {
		if l := report.Series[i].Limit; l == nil || l.RunsOut != planning.Likely || math.Abs(time.Unix(*l.Likely, 0).Sub(now).Hours()/24-daysLeft) > 1 {
			t.Errorf("row %d has the limit %+v, want one in %g days", i, l, daysLeft)
		}
	}
	if p := report.Series[2].Peak; p.Median == nil || math.Abs(*p.Median-4500) > 200 || *p.MedianReplicas != 12 {
		t.Errorf("the peak with the sale is %+v", p)
	}
	if rows, err := csv.NewReader(strings.NewReader(capacity("--output=csv", "--forecast=disk"))).ReadAll(); err != nil || len(rows) != 4 || rows[3][7] != planning.No {
		t.Errorf("the CSV is %q, %v", rows, err)
	}
	page := filepath.Join(t.TempDir(), "capacity.html")
	for flag, want := range map[string]string{
		"--report=" + page:       `(?s)What runs out.*on="c".*on="b".*Not in this time: 1 series.*Peaks.*requests.* 12 `,
		"--within=90d":           `unknown: too little history: it needs 60 whole days, and has 2\d`,
		"--within=5m":            `within is 5m, but must be from 1d to 366d`,
		"--forecast=none":        `there is no forecast named "none"`,
		`--selector={on="none"}`: `No series has a limit`,
	} {
		if got := capacity(flag); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%s prints\n%s\nwant %s", flag, got, want)
		}
	}
	if plots := strings.Count(readFile(t, page), `"plot":{"past":[[`); plots != 4 {
		t.Errorf("the report has %d plots", plots)
	}
}
