package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/value"

	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/ruletest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// deadShop has three services that fell to zero one after another, half an hour ago, and then vanished.
func deadShop(t *testing.T, died time.Time) *promtest.Embedded {
	history := embedded.History{From: died.Add(-8 * time.Hour), To: died.Add(time.Hour), Interval: 10 * time.Second}
	for i, name := range []string{`queries{service="db", zone="a"}`, `requests{service="cart", zone="a"}`, `requests{service="auth", zone="a"}`} {
		history.Series = append(history.Series, embedded.Series{
			Name: name, Missing: func(t time.Time) bool { return t.Sub(died) > 5*time.Minute },
			Value: func(t time.Time) float64 {
				if t.Sub(died) == 5*time.Minute {
					return math.Float64frombits(value.StaleNaN)
				}
				if t.Sub(died) >= time.Duration(i)*time.Minute {
					return 0
				}
				return 100 + jitter(t)
			},
		})
	}
	return promtest.Embed(t, embedded.Options{}, history)
}

func TestADeadServiceAlertsUntilItIsRetired(t *testing.T) {
	t.Parallel()
	promtest.Binary(t)
	died := time.Now().Truncate(time.Minute).Add(-30 * time.Minute)
	configuration := `
source: {url: "` + deadShop(t, died).URL + `", delay: 0s}
defaults: {step: 10s, history: 8h, stale_after: 1m}
forecasts:
  - {name: queries, expr: queries}
  - name: requests
    expr: requests
`
	file, address, manager := writeTemp(t, configuration), testenv.FreeAddress(t), startAlertmanager(t)
	flags := []string{"--config.file=" + file, "--storage.path=" + t.TempDir()}
	promcast := promtest.Serve(t, address, flags...)
	promcast.WaitFor(promcast.URL + "/-/ready")
	prometheus := promtest.Start(t, promtest.Options{Files: ruletest.Texts(t), Config: fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: ["*.rules.yml"]
alerting: {alertmanagers: [{static_configs: [{targets: [%q]}]}]}
scrape_configs: [{job_name: promcast, static_configs: [{targets: [%q]}]}]`, manager.address, address)})

	alerts := manager.await(t, "ticket", rules.Anomaly.Alert, "firing")
	if len(alerts) != 3 {
		t.Fatalf("the first notification has %+v", alerts)
	}
	var cart string
	for _, alert := range alerts {
		id := seriesOfLink(t, alert.Annotations["page_url"], alert.Labels["service"])
		if alert.Labels["service"] == "cart" {
			cart = id
		}
		if !strings.Contains(alert.Annotations["summary"], "No data since") {
			t.Errorf("the alert is %+v", alert)
		}
	}
	awaitIncident(t, promcast.URL, "map[zone:a] db no_data, cart no_data, auth no_data")

	choices := getJSON[struct {
		Choices []struct{ Kind, Config string }
	}](t,
		fmt.Sprintf("%s/api/v1/series/%s/feedback?start=%d&end=%d", promcast.URL, cart, died.Unix(), time.Now().Unix())).Choices
	for _, choice := range choices {
		if choice.Kind == "changed" {
			configuration += choice.Config
		}
	}
	if err := os.WriteFile(file, []byte(configuration), 0o600); err != nil {
		t.Fatal(err)
	}
	promcast.Signal(syscall.SIGHUP)
	prometheus.Await(`count(ALERTS{alertname="ForecastAnomaly"}) == 2 unless on () ALERTS{service="cart"}`)
	awaitIncident(t, promcast.URL, "map[zone:a] db no_data, cart gone, auth no_data")

	if err := promcast.Stop(); err != nil {
		t.Fatal(err)
	}
	prometheus.Await(`up == 0`)
	promcast = promtest.Serve(t, address, flags...)
	prometheus.Await(`count(forecast_anomaly == 1) == 2`)
	awaitIncident(t, promcast.URL, "map[zone:a] db no_data, cart gone, auth no_data")
	if restarted := prometheus.Await(`max(changes(ALERTS_FOR_STATE{alertname="ForecastAnomaly"}[10m]))`); restarted[0].Value != 0 {
		t.Error("an alert resolved while promcast restarted")
	}
}

// seriesOfLink does what the page does with an alert's link, and returns the ID of the series.
func seriesOfLink(t *testing.T, link, service string) string {
	page, fragment, _ := strings.Cut(link, "#")
	given, _ := url.ParseQuery(fragment)
	labels := map[string]string{}
	for name := range given {
		labels[strings.TrimPrefix(name, "label.")] = given.Get(name)
	}
	encoded, _ := json.Marshal(labels)
	series := getJSON[struct {
		ID     string
		Labels map[string]string
		Start  json.Number `json:"anomaly_start"`
	}](t, page+"api/v1/locate?labels="+url.QueryEscape(string(encoded)))
	if series.Labels["service"] != service || series.Start.String() != given.Get("at") {
		t.Errorf("%s leads to %+v", link, series)
	}
	return series.ID
}

func awaitIncident(t *testing.T, promcast, want string) {
	t.Helper()
	type anomaly struct {
		Labels map[string]string
		State  string
	}
	type incident struct {
		Labels    map[string]string
		Anomalies []anomaly
	}
	promtest.Eventually(t, func() error {
		all := getJSON[struct{ Incidents []incident }](t, promcast+"/api/v1/incidents").Incidents
		if len(all) == 1 {
			var members []string
			for _, a := range all[0].Anomalies {
				members = append(members, a.Labels["service"]+" "+a.State)
			}
			if fmt.Sprint(all[0].Labels, " ", strings.Join(members, ", ")) == want {
				return nil
			}
		}
		return fmt.Errorf("the incidents are %+v, not %s", all, want)
	})
}
