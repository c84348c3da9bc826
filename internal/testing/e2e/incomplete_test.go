package e2e

import (
	"bytes"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang/snappy"
	"github.com/prometheus/prometheus/prompb"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// faultyFleet is made-up services of four pods that each serve 250 requests a second.
// The pods of "down" and "quiet" are scraped, and those of "late" and "half" come by remote write.
type faultyFleet struct {
	// faultsSince is in Unix milliseconds, and 0 before the faults. They last until mended is set.
	faultsSince atomic.Int64
	mended      atomic.Bool
}

const (
	fleetPods = 4
	pushLag   = 8 * time.Second
)

func (f *faultyFleet) faulty() bool { return f.faultsSince.Load() > 0 && !f.mended.Load() }

// hits is the counter of a pod. The load of "quiet" really falls to a fifth, for good.
func (f *faultyFleet) hits(service string, t time.Time) float64 {
	seconds := float64(t.UnixMilli()) / 1000
	if since := float64(f.faultsSince.Load()) / 1000; service == "quiet" && since > 0 && seconds > since {
		seconds = since + (seconds-since)/5
	}
	return 250 * seconds
}

func (f *faultyFleet) history(until time.Time) embedded.History {
	h := embedded.History{From: until.Add(-20 * time.Minute), To: until, Interval: time.Second}
	for _, service := range []string{"down", "quiet", "late", "half"} {
		for pod := range fleetPods {
			h.Series = append(h.Series, embedded.Series{
				Name:  fmt.Sprintf(`hits_total{job="shop",service=%q,instance="%[1]s-%d"}`, service, pod),
				Value: func(t time.Time) float64 { return f.hits(service, t) },
			})
		}
	}
	return h
}

func (f *faultyFleet) scrapeConfig(t *testing.T) string {
	config := "scrape_configs:\n- job_name: shop\n  scrape_interval: 1s\n  track_timestamps_staleness: true\n  static_configs:\n"
	for _, service := range []string{"down", "quiet"} {
		for pod := range fleetPods {
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				if service == "down" && pod > 0 && f.faulty() {
					w.WriteHeader(http.StatusServiceUnavailable)
					return
				}
				// With its own time, a sample is right however long a busy machine takes to scrape it.
				now := time.Now()
				w.Header().Set("Content-Type", "text/plain; version=0.0.4")
				fmt.Fprintf(w, "hits_total %f %d\n", f.hits(service, now), now.UnixMilli())
			}))
			t.Cleanup(server.Close)
			config += fmt.Sprintf("  - {targets: [%q], labels: {service: %s, instance: %[2]s-%d}}\n", server.Listener.Addr(), service, pod)
		}
	}
	return config
}

// push writes each second's samples until the test ends, and resends what is refused.
func (f *faultyFleet) push(t *testing.T, url string, after time.Time) {
	sent := map[string]time.Time{}
	for ; t.Context().Err() == nil; time.Sleep(250 * time.Millisecond) {
		var request prompb.WriteRequest
		reached := map[string]time.Time{}
		for i := range 2 * fleetPods {
			service, pod, until := []string{"late", "half"}[i/fleetPods], i%fleetPods, time.Now()
			if f.faulty() && (service == "late" || pod < 2) {
				until = until.Add(-pushLag)
			}
			instance := fmt.Sprint(service, "-", pod)
			series := prompb.TimeSeries{Labels: []prompb.Label{
				{Name: "__name__", Value: "hits_total"}, {Name: "instance", Value: instance}, {Name: "job", Value: "shop"}, {Name: "service", Value: service},
			}}
			if sent[instance].IsZero() {
				sent[instance] = after
			}
			for at := sent[instance].Add(time.Second); at.Before(until); at = at.Add(time.Second) {
				series.Samples, reached[instance] = append(series.Samples, prompb.Sample{Timestamp: at.UnixMilli(), Value: f.hits(service, at)}), at
			}
			request.Timeseries = append(request.Timeseries, series)
		}
		body, _ := request.Marshal()
		response, err := http.Post(url+"/api/v1/write", "application/x-protobuf", bytes.NewReader(snappy.Encode(nil, body)))
		if err != nil {
			continue
		}
		_ = response.Body.Close()
		for instance, at := range reached {
			if response.StatusCode/100 == 2 {
				sent[instance] = at
			}
		}
	}
}

// gauge returns a metric of a service, or NaN.
func gauge(page, name, service, more string) float64 {
	found := regexp.MustCompile(`\n` + name + `\{[^}]*service="` + service + `"[^}]*\} (\S+)`)
	for _, line := range found.FindAllStringSubmatch(page, -1) {
		if v, err := strconv.ParseFloat(line[1], 64); err == nil && strings.Contains(line[0], more) {
			return v
		}
	}
	return math.NaN()
}

func TestDemandHoldsWhileInputIsIncomplete(t *testing.T) {
	t.Parallel()
	promtest.Binary(t) // before the history is written, since it goes stale
	fleet, start := &faultyFleet{}, time.Now()
	prom := promtest.Start(t, promtest.Options{
		Program: promtest.Current, Config: fleet.scrapeConfig(t), History: fleet.history(start),
		Flags: []string{"--web.enable-remote-write-receiver"},
	})
	go fleet.push(t, prom.URL, start)
	sidecars := map[string]*promtest.Promcast{}
	for _, protocol := range []string{"remote_read", "query_range"} {
		sidecars[protocol] = promtest.Serve(t, testenv.FreeAddress(t), "--prometheus.url="+prom.URL, "--prometheus.protocol="+protocol,
			"--prometheus.delay=2s", "--expr=sum by (service) (rate(hits_total[6s]))", "--step=1s", "--history=15m", "--horizon=10s", "--lead-time=5s")
	}
	steady := []string{"down", "late", "half"}
	incomplete := func(page, service string) bool { return gauge(page, "forecast_status", service, `"incomplete"`) == 1 }
	sawIncomplete, checking := map[string]bool{}, false

	// await checks the steady services on every page until done holds for all of them.
	await := func(what string, done func(page, protocol, service string) bool) {
		t.Helper()
		promtest.Eventually(t, func() (waiting error) {
			for protocol, sidecar := range sidecars {
				page, err := promtest.Get(sidecar.URL + "/metrics")
				if err != nil {
					return err
				}
				for _, service := range steady {
					sawIncomplete[protocol+service] = sawIncomplete[protocol+service] || checking && incomplete(page, service)
					demand, observed := gauge(page, "forecast_demand", service, ""), gauge(page, "forecast_observed", service, "")
					if checking && (!(math.Abs(demand-1000) <= 100) || observed < 900 || gauge(page, "forecast_anomaly", service, "") == 1) {
						t.Fatalf("by %s, before %s, %s has a demand of %g and a value of %g:\n%s", protocol, what, service, demand, observed, page)
					}
					if !done(page, protocol, service) {
						waiting = fmt.Errorf("by %s, %s has not reached %s", protocol, service, what)
					}
				}
			}
			return waiting
		})
	}
	wholeSince := func(since time.Time) func(page, _, service string) bool {
		return func(page, _, service string) bool {
			return !incomplete(page, service) && gauge(page, "forecast_origin_timestamp_seconds", service, "") > float64(since.Unix()) &&
				math.Abs(gauge(page, "forecast_observed", service, "")-1000) < 10 && gauge(page, "forecast_ready", service, "") == 1
		}
	}
	prom.Await(`count(count_over_time(up[1m]) > 9) == 8`)
	await("the start", wholeSince(start.Add(5*time.Second)))

	checking = true
	faults := time.Now()
	fleet.faultsSince.Store(faults.UnixMilli())
	await("the faults' full effect", func(page, protocol, service string) bool {
		// Late samples are followed at a distance.
		follows := service == "down" || wholeSince(faults.Add(2*time.Second))(page, protocol, service)
		return sawIncomplete[protocol+service] && follows && gauge(page, "forecast_observed", "quiet", "") < 210
	})

	fleet.mended.Store(true)
	prom.Kill()
	time.Sleep(2 * time.Second)
	prom.Restart()
	prom.Await(fmt.Sprintf(`count(timestamp(up) > %d) == 8`, time.Now().Unix()))
	await("the end of the restart", wholeSince(time.Now().Add(6*time.Second)))
}
