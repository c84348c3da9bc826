package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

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

func shippedRules(t *testing.T) map[string]string {
	files := map[string]string{}
	for _, name := range ruletest.Files {
		files[name] = ruletest.Read(t, name)
	}
	return files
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
		Files: shippedRules(t),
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
			"--step=1s", "--history=3h", "--horizon=10s", "--anomaly-min-deviation=10")
	}
	prometheus.Await(`count(forecast_anomaly == 0) == 2`)

	broken.Store(true)
	alert := manager.await(t, "ticket", "ForecastAnomaly", "firing")[0]
	summary := regexp.MustCompile(`^default is abnormal: observed 3, expected (99|100|101)[.\d]* \([.\d]+ to [.\d]+\)\.$`)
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

func TestStaleDataInhibitsItsOwnForecastOnly(t *testing.T) {
	t.Parallel()
	manager := startAlertmanager(t)
	response, err := http.Post("http://"+manager.address+"/api/v2/alerts", "application/json", strings.NewReader(`[
		{"labels": {"alertname": "ForecastStale", "forecast": "old", "severity": "ticket"}},
		{"labels": {"alertname": "ForecastLimitInHours", "forecast": "old", "severity": "page"}},
		{"labels": {"alertname": "ForecastLimitInHours", "forecast": "fresh", "disk": "a", "severity": "page"}},
		{"labels": {"alertname": "ForecastLimitInHours", "forecast": "fresh", "disk": "b", "severity": "page"}}]`))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	manager.await(t, "ticket", "ForecastStale", "firing")
	if paged := manager.await(t, "page", "ForecastLimitInHours", "firing"); len(paged) != 2 || paged[0].Labels["forecast"] != "fresh" {
		t.Errorf("the page should group the two fresh disks, but has %+v", paged)
	}
	body, err := promtest.Get("http://" + manager.address + "/api/v2/alerts?active=false")
	var inhibited []struct{ Labels map[string]string }
	if err != nil || json.Unmarshal([]byte(body), &inhibited) != nil || len(inhibited) != 1 || inhibited[0].Labels["forecast"] != "old" {
		t.Errorf("inhibited are %s (%v)", body, err)
	}
}
