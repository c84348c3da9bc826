package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// guideBlock returns the YAML block of docs/promql.md that starts with a key.
func guideBlock(t *testing.T, key string) string {
	guide, err := os.ReadFile("../../../docs/promql.md")
	if err != nil {
		t.Fatal(err)
	}
	block := regexp.MustCompile("(?s)```yaml\n(" + key + ":.*?)```").FindSubmatch(guide)
	if block == nil {
		t.Fatalf("the guide has no block %s", key)
	}
	return string(block[1])
}

// getData asks any server with Prometheus's API.
func getData[T any](url string) (T, error) {
	var response struct{ Data T }
	body, err := promtest.Get(url)
	if err == nil {
		err = json.Unmarshal([]byte(body), &response)
	}
	return response.Data, err
}

func queryRange(server, expr string, start, end time.Time, step time.Duration) (model.Matrix, error) {
	data, err := getData[struct{ Result model.Matrix }](fmt.Sprintf("%s/api/v1/query_range?query=%s&start=%d&end=%d&step=%g",
		server, url.QueryEscape(expr), start.Unix(), end.Unix(), step.Seconds()))
	return data.Result, err
}

func TestPrometheusEvaluatesTomorrowInARule(t *testing.T) {
	t.Parallel()
	for program, storagePath := range map[string]string{promtest.Debian: "", promtest.Current: t.TempDir()} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			promtest.Binary(t) // before the history is written, since it goes stale
			address, now := testenv.FreeAddress(t), time.Now()
			// Made-up load with a daily cycle, which peaks at 1,500 in six hours.
			load := func(t time.Time) float64 { return 1000 + 500*math.Sin(2*math.Pi*t.Sub(now).Hours()/24) + jitter(t) }
			prometheus := promtest.Start(t, promtest.Options{
				Program: program,
				Config: "global: {evaluation_interval: 1s, external_labels: {monitor: example}}\nrule_files: [rules.yml]\n" +
					strings.ReplaceAll(guideBlock(t, "remote_read"), "promcast:9977", address),
				Files: map[string]string{"rules.yml": guideBlock(t, "groups")},
				History: embedded.History{
					From: now.AddDate(0, 0, -8), To: now, Interval: time.Minute,
					Series: []embedded.Series{{Name: `load{service="cart"}`, Value: load}},
				},
			})
			promcast := promtest.Serve(t, address, "--storage.path="+storagePath, "--config.file="+writeTemp(t,
				fmt.Sprintf("{source: {url: %q}, forecasts: [{name: requests, expr: load}]}", prometheus.URL)))

			peaks := prometheus.Await(`service:requests:peak12h{service="cart", q="0.5"}`)
			if len(peaks) != 1 || math.Abs(float64(peaks[0].Value)-1500) > 50 {
				t.Errorf("the rule records %v, want about 1500", peaks)
			}
			prometheus.Await(`ALERTS{alertname="CapacityShortWithin12h", service="cart"}`)

			wantHourly := func(server, expr string, start time.Time, hours int, tolerance float64) {
				lines, err := queryRange(server, expr, start, start.Add(time.Duration(hours)*time.Hour), time.Hour)
				if err != nil || len(lines) != 1 || len(lines[0].Values) != hours+1 {
					t.Fatalf("%s at %s gives %v, %v", expr, server, lines, err)
				}
				for _, point := range lines[0].Values {
					if want := load(point.Timestamp.Time()); math.Abs(float64(point.Value)-want) > tolerance {
						t.Errorf("%s at %s gives %s, want about %.0f", expr, server, point, want)
					}
				}
			}
			wantHourly(prometheus.URL, `forecast_path{q="0.5"}`, time.Now(), 24, 75)
			if storagePath != "" {
				prometheus.Kill() // the past comes from the archive
			}
			wantHourly(promcast.URL+"/prometheus", "forecast_observed", now.AddDate(0, 0, -7), 7*24-1, 20)
			wantHourly(promcast.URL+"/prometheus", "forecast_expected", now.AddDate(0, 0, -5), 5*24-1, 75)
		})
	}
}
