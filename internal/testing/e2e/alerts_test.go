package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/ruletest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

type notifiedAlert struct {
	Status              string
	Labels, Annotations map[string]string
}

// alertmanager runs the shipped configuration, with its waits cut short and its webhooks pointed at the test.
type alertmanager struct {
	address string
	mutex   sync.Mutex
	byPath  map[string][][]notifiedAlert
}

func startAlertmanager(t *testing.T) *alertmanager {
	program := testenv.Program(t, "prometheus-alertmanager")
	a := &alertmanager{address: testenv.FreeAddress(t), byPath: map[string][][]notifiedAlert{}}
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct{ Alerts []notifiedAlert }
		if json.NewDecoder(r.Body).Decode(&message) == nil {
			a.mutex.Lock()
			defer a.mutex.Unlock()
			a.byPath[r.URL.Path] = append(a.byPath[r.URL.Path], message.Alerts)
		}
	}))
	t.Cleanup(webhook.Close)
	config := regexp.MustCompile(`http://[^/]+`).ReplaceAllString(ruletest.Read(t, "alertmanager.yml"), webhook.URL)
	config = regexp.MustCompile(`(group_wait|group_interval): \w+`).ReplaceAllString(config, "$1: 1s")
	promtest.Run(t, program, "--config.file="+writeTemp(t, config), "--storage.path="+t.TempDir(),
		"--web.listen-address="+a.address, "--cluster.listen-address=").WaitFor("http://" + a.address + "/-/ready")
	return a
}

func writeTemp(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "config.yml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// await returns the alerts of the first notification to a receiver that starts with this alert and status.
func (a *alertmanager) await(t *testing.T, receiver, name, status string) (found []notifiedAlert) {
	t.Helper()
	promtest.Eventually(t, func() error {
		a.mutex.Lock()
		defer a.mutex.Unlock()
		for _, found = range a.byPath["/"+receiver] {
			if found[0].Labels["alertname"] == name && found[0].Status == status {
				return nil
			}
		}
		return fmt.Errorf("%s has no %s %s among %v", receiver, status, name, a.byPath)
	})
	return found
}

// jitter is noise in [-1, 1) that depends on the second alone.
func jitter(t time.Time) float64 { return 2*rand.New(rand.NewPCG(uint64(t.Unix()), 1)).Float64() - 1 }

func TestAnomalyReachesAWebhookOnceAndResolves(t *testing.T) {
	t.Parallel()
	promtest.Binary(t)
	var broken atomic.Bool
	target := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		orders := 100 + jitter(time.Now())
		if broken.Load() {
			orders = 3
		}
		w.Header().Set("Content-Type", "text/plain; version=0.0.4")
		fmt.Fprintln(w, "orders_in_flight", orders)
	}))
	t.Cleanup(target.Close)
	shop, manager, now := target.Listener.Addr().String(), startAlertmanager(t), time.Now()
	replicas := []string{testenv.FreeAddress(t), testenv.FreeAddress(t)}
	prometheus := promtest.Start(t, promtest.Options{
		Files: ruletest.Texts(t),
		Config: fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: ["*.rules.yml"]
alerting: {alertmanagers: [{static_configs: [{targets: [%q]}]}]}
scrape_configs:
  - {job_name: shop, static_configs: [{targets: [%q]}]}
  - {job_name: promcast, static_configs: [{targets: [%q, %q]}]}`, manager.address, shop, replicas[0], replicas[1]),
		History: embedded.History{From: now.Add(-3 * time.Hour), To: now, Interval: time.Second, Series: []embedded.Series{
			{Name: fmt.Sprintf(`orders_in_flight{job="shop", instance=%q}`, shop), Value: func(t time.Time) float64 { return 100 + jitter(t) }},
		}},
	})
	// A repeated sample would be a flat line, which is itself abnormal.
	prometheus.Await(`up{job="shop"} == 1`)
	for _, address := range replicas {
		promtest.Serve(t, address, "--prometheus.url="+prometheus.URL, "--prometheus.delay=1s", "--expr=orders_in_flight",
			"--unit=orders", "--step=1s", "--history=3h", "--horizon=10s", "--anomaly-min-deviation=10")
	}
	prometheus.Await(`count(forecast_anomaly == 0) == 2`)

	broken.Store(true)
	alert := manager.await(t, "ticket", "ForecastAnomaly", "firing")[0]
	summary := regexp.MustCompile(`^default\{.*\} is abnormally low since [-\d :]+ UTC: observed 3 orders, expected (99|100|101)[.\d]* orders \(.*\), 9[67][.\d]*% below\.$`)
	if alert.Labels["exported_instance"] != shop || !summary.MatchString(alert.Annotations["summary"]) {
		t.Errorf("the alert is %+v", alert)
	}
	prometheus.Await(`count(forecast:finding:scraped{promcast_finding="anomaly"}) == 2`)
	broken.Store(false)
	if resolved := manager.await(t, "ticket", "ForecastAnomaly", "resolved"); len(resolved) != 1 {
		t.Errorf("two replicas gave %+v", resolved)
	}
	if ever := prometheus.Await(`count_over_time(ALERTS{alertname="ForecastAnomaly"}[10m])`); len(ever) != 1 {
		t.Errorf("two replicas fired %v", ever)
	}
}

// post sends alerts as Prometheus would. Each is given by its labels.
func (a *alertmanager) post(t *testing.T, resolved bool, alerts ...map[string]string) {
	t.Helper()
	var body []map[string]any
	for _, labels := range alerts {
		body = append(body, map[string]any{"labels": labels})
		if resolved {
			body[len(body)-1]["endsAt"] = time.Now()
		}
	}
	encoded, _ := json.Marshal(body)
	response, err := http.Post("http://"+a.address+"/api/v2/alerts", "application/json", bytes.NewReader(encoded))
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatal(response, err)
	}
	response.Body.Close()
}

func alertOf(rule rules.Rule, forecast, series string) map[string]string {
	return map[string]string{"alertname": rule.Alert, "severity": rule.Severity, "forecast": forecast, "series": series}
}

func TestStaleDataMutesNeitherAPageNorItsResolution(t *testing.T) {
	t.Parallel()
	manager := startAlertmanager(t)
	manager.post(t, false, alertOf(rules.Stale, "disk", ""))
	manager.await(t, "ticket", rules.Stale.Alert, "firing")
	alerts := []map[string]string{alertOf(rules.LimitInHours, "disk", "a"), alertOf(rules.LimitInHours, "disk", "b"), alertOf(rules.Anomaly, "disk", "a")}
	for _, status := range []string{"firing", "resolved"} {
		manager.post(t, status == "resolved", alerts...)
		manager.await(t, "ticket", rules.Anomaly.Alert, status)
		if paged := manager.await(t, "page", rules.LimitInHours.Alert, status); len(paged) != 2 {
			t.Errorf("the page should group the two disks, but has %+v", paged)
		}
	}
}

func TestAWideOutageSendsOneNotification(t *testing.T) {
	t.Parallel()
	manager := startAlertmanager(t)
	var outage []map[string]string
	for i := range 30 {
		outage = append(outage, alertOf(rules.Anomaly, fmt.Sprint("forecast", i%6), fmt.Sprint(i)))
	}
	manager.post(t, false, outage...)
	manager.await(t, "ticket", rules.Anomaly.Alert, "firing")
	manager.post(t, true, outage...)
	manager.await(t, "ticket", rules.Anomaly.Alert, "resolved")
	manager.mutex.Lock()
	defer manager.mutex.Unlock()
	if sent := manager.byPath["/ticket"]; len(sent[0]) != 30 || len(sent) > 1 && !slices.ContainsFunc(sent[1], func(a notifiedAlert) bool { return a.Status == "resolved" }) {
		t.Errorf("30 anomalies in 6 forecasts sent %+v", sent)
	}
}
