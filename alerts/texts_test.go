package alerts_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/ruletest"
)

// text is a forecast of one series, and the summary that its alert must have.
type text struct {
	unit, labels string
	// samples are a metric's name without "forecast_", a space and a value, with commas between them.
	samples, want string
}

func abnormal(observed, expected, lower, upper float64) string {
	return fmt.Sprintf("anomaly 1,observed %v,expected %v,expected_lower %v,expected_upper %v", observed, expected, lower, upper)
}

var texts = map[string]text{
	"drop": {"requests/s", `service="cart"`, abnormal(12, 12346, 11000, 13500) + ",anomaly_start_timestamp_seconds 1700000000",
		`drop{service="cart"} is abnormally low since 2023-11-14 22:13 UTC: observed 12 requests/s, expected 12.35k requests/s (11k requests/s to 13.5k requests/s), 99.9% below.`},
	"close": {"", "", abnormal(100.0004, 100, 99.9999, 100.0001),
		`close is abnormally high: observed 100.0004, expected 100 (99.9999 to 100.0001), 0.0004 above.`},
	"same": {"", "", abnormal(100, 100, 90, 110),
		`same is abnormal: observed 100, which is the expected value, but its recent course is unusual.`},
	"memory": {"bytes", "", abnormal(1.5*(1<<30), 200<<20, 1023, 1<<30),
		`memory is abnormally high: observed 1.5 GiB, expected 200 MiB (1023 B to 1 GiB), 7.7 times as high.`},
	"volume": {"bytes/s", "", abnormal(1<<40+1<<20, 1<<40, 1<<40, 1<<40),
		`volume is abnormally high: observed 1.000001 TiB/s, expected 1 TiB/s, 1 MiB/s above.`},
	"latency": {"seconds", "", abnormal(5400, 0.25, 0, 1.5),
		`latency is abnormally high: observed 1.5 h, expected 250 ms (0 s to 1.5 s), 21.6k times as high.`},
	"availability": {"ratio", "", abnormal(0.99991, 0.99999, 0.99997, 1),
		`availability is abnormally low: observed 99.991%, expected 99.999% (99.997% to 100%), 0.008% below.`},
	"errors": {"%d {{", "", abnormal(9999.7, 0, 0, 0),
		`errors is abnormally high: observed 10k %d {{, expected 0 %d {{, 10k %d {{ above.`},
	"cold": {"°C", `room="a&b #\"ü\" �",severity="x"`, abnormal(-30, -18, -20, -16),
		`cold{room="a&b #\"ü\" �", severity="x"} is abnormally low: observed -30 °C, expected -18 °C (-20 °C to -16 °C), 12 °C below.`},
	"dead": {"", "", "anomaly 1,ready 0,expected 100,anomaly_start_timestamp_seconds 1700000000,origin_timestamp_seconds 1700000600",
		`dead is abnormal since 2023-11-14 22:13 UTC. No data since 2023-11-14 22:23 UTC.`},
	"burst": {"", "", "burst 1,observed 2000001,expected 2000000",
		`burst is in a burst that no forecast foresaw: observed 2.000001M, expected 2M.`},
	"disk": {"ratio", `instance="db"`, "limit_eta_seconds 100000,observed 0.949999,limit 0.95",
		`disk{instance="db"} is expected to reach its limit of 95% in 1d 3h: observed 94.9999%.`},
	"free": {"bytes", "", "limit_eta_seconds 100000,observed 2048,limit 1024",
		`free is expected to fall to its limit of 1 KiB in 1d 3h: observed 2 KiB.`},
}

var links = map[string]string{
	"drop": "http://page/#forecast=drop&at=1700000000&label.job=promcast&label.service=cart",
	"disk": "http://page/#forecast=disk&label.instance=db&label.job=promcast",
}

func writeMetrics(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4")
	fmt.Fprintln(w, "promcast_build_info 1")
	for name, c := range texts {
		fmt.Fprintf(w, "promcast_forecast_info{forecast=%q,unit=%q,page_url=\"http://page/\"} 1\n", name, c.unit)
		for sample := range strings.SplitSeq(c.samples, ",") {
			if metric, value, _ := strings.Cut(sample, " "); metric == "limit" {
				fmt.Fprintf(w, "promcast_forecast_limit{forecast=%q} %s\n", name, value)
			} else {
				fmt.Fprintf(w, "forecast_%s{forecast=%q,%s} %s\n", metric, name, c.labels, value)
			}
		}
	}
}

func TestTextsAsPrometheusRendersThem(t *testing.T) {
	t.Parallel()
	for _, program := range []string{promtest.Debian, promtest.Current} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			target := httptest.NewServer(http.HandlerFunc(writeMetrics))
			t.Cleanup(target.Close)
			prometheus := promtest.Start(t, promtest.Options{Program: program, Files: ruletest.Texts(t), Config: fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: ["*.rules.yml"]
scrape_configs: [{job_name: promcast, honor_labels: true, static_configs: [{targets: [%q]}]}]`, target.Listener.Addr())})
			prometheus.Await(fmt.Sprintf(`count(ALERTS{forecast!=""}) == %d`, len(texts)))

			annotations := annotationsByForecast(t, prometheus)
			for name, c := range texts {
				if got := annotations[name]["summary"]; got != c.want {
					t.Errorf("got  %s\nwant %s", got, c.want)
				}
				link := annotations[name]["page_url"]
				if want, exact := links[name]; exact && link != want || !regexp.MustCompile(`^http://page/#[\w=&.%+]+$`).MatchString(link) {
					t.Errorf("%s links to %s", name, link)
				}
			}
		})
	}
}

func annotationsByForecast(t *testing.T, prometheus *promtest.Prometheus) map[string]map[string]string {
	var response struct {
		Data struct {
			Alerts []struct{ Labels, Annotations map[string]string }
		}
	}
	body, err := promtest.Get(prometheus.URL + "/api/v1/alerts")
	if err != nil || json.Unmarshal([]byte(body), &response) != nil {
		t.Fatal(body, err)
	}
	annotations := map[string]map[string]string{}
	for _, alert := range response.Data.Alerts {
		annotations[alert.Labels["forecast"]] = alert.Annotations
	}
	return annotations
}
