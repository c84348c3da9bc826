package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/procfs"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

const (
	floodSeries, floodOldSeries = 10_000, 100
	floodStep, floodDelay       = 5 * time.Second, time.Second
)

// BenchmarkFlood times steps, scrapes and KEDA's calls with 10,000 series, in
// turns with and without a flood of the costliest requests that are allowed.
func BenchmarkFlood(b *testing.B) { benchmarkFlood(b, (*flooding).api) }

// BenchmarkPromQLFlood does the same with a flood of PromQL queries.
func BenchmarkPromQLFlood(b *testing.B) { benchmarkFlood(b, (*flooding).promQL) }

func benchmarkFlood(b *testing.B, flood func(*flooding)) {
	const turns, stepsInTurn = 3, 5
	f := startFloodTarget(b)
	timings := map[string]*floodTimings{"quiet": {}, "flood": {}}
	for range turns {
		for _, phase := range []string{"quiet", "flood"} {
			ctx, stop := context.WithCancel(b.Context())
			clients := &flooding{floodTarget: f, ctx: ctx, web: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 100}}}
			if phase == "flood" {
				flood(clients)
			}
			start, cpu := time.Now(), f.cpuSeconds()
			for range stepsInTurn {
				f.timeOneStep(timings[phase])
			}
			timings[phase].cores += (f.cpuSeconds() - cpu) / time.Since(start).Seconds() / turns
			stop()
			clients.Wait()
		}
	}
	b.ReportMetric(0, "ns/op")
	for phase, t := range timings {
		b.ReportMetric(t.cores, phase+"-cores")
		for name, took := range map[string][]time.Duration{"step": t.steps, "scrape": t.scrapes, "keda": t.calls} {
			slices.Sort(took)
			b.ReportMetric(took[len(took)/2].Seconds()*1000, phase+"-"+name+"-p50-ms")
			b.ReportMetric(took[len(took)*99/100].Seconds()*1000, phase+"-"+name+"-p99-ms")
		}
	}
	b.ReportMetric(float64(f.answered.Load()), "answered")
	b.ReportMetric(float64(f.refused.Load()), "refused")
	b.ReportMetric(f.peakBytes()/1e6, "peak-MB")
}

type floodTimings struct {
	steps, scrapes, calls []time.Duration
	cores                 float64
}

type floodTarget struct {
	measured
	scaler            string
	keda              pb.ExternalScalerClient
	oldSeries         []struct{ ID string }
	answered, refused atomic.Int64
}

// startFloodTarget has many series at a short step, and some with a long past, whose details cost most.
func startFloodTarget(b *testing.B) *floodTarget {
	gauges := func(name string, count int, past, interval time.Duration) embedded.History {
		history := embedded.History{From: time.Now().Add(-past).Truncate(interval), To: time.Now().Add(15 * time.Minute), Interval: interval}
		random := rand.New(rand.NewPCG(1, 2))
		for i := range count {
			history.Series = append(history.Series, embedded.Series{
				Name:  fmt.Sprintf(`%s{service=%q}`, name, serviceName(i)),
				Value: func(t time.Time) float64 { return 100 + 40*math.Sin(float64(t.Unix())/13751) + 10*random.NormFloat64() },
			})
		}
		return history
	}
	prometheus := promtest.Embed(b, embedded.Options{},
		gauges("old", floodOldSeries, defaultHistory, time.Minute), gauges("load", floodSeries, 4*time.Minute, floodStep))
	config := writeFile(b, filepath.Join(b.TempDir(), "promcast.yml"), fmt.Sprintf(`
source: {url: %q, delay: %s}
forecasts:
  - {name: many, expr: load, step: %s, history: 4m, max_series: %d}
  - {name: old, expr: old}
`, prometheus.URL, floodDelay, floodStep, floodSeries))

	f := &floodTarget{scaler: testenv.FreeAddress(b)}
	f.B, f.keda = b, kedatest.Connect(b, f.scaler)
	f.Promcast = promtest.Serve(b, testenv.FreeAddress(b), "--config.file="+config, "--storage.path="+b.TempDir(), "--grpc.listen-address="+f.scaler)
	var err error
	f.proc, err = procfs.NewProc(f.PID())
	f.check(err)
	for page := ""; strings.Count(page, "\nforecast_value{") < 2*(floodSeries+floodOldSeries); time.Sleep(floodStep) {
		page, err = promtest.Get(f.URL + "/metrics")
		f.check(err)
	}
	page, err := promtest.Get(f.URL + "/api/v1/series?forecast=old")
	f.check(err)
	f.check(json.Unmarshal([]byte(page), &struct{ Series any }{&f.oldSeries}))
	return f
}

func trigger(selector string) *pb.GetMetricsRequest {
	return &pb.GetMetricsRequest{ScaledObjectRef: &pb.ScaledObjectRef{ScalerMetadata: map[string]string{"forecast": "many", "selector": selector}}}
}

// timeOneStep calls as KEDA would, from before a step is due until the next nearly is. A step is over when
// KEDA's value changes. Then comes a scrape.
func (f *floodTarget) timeOneStep(t *floodTimings) {
	value := func() float64 {
		time.Sleep(10 * time.Millisecond)
		start := time.Now()
		reply, err := f.keda.GetMetrics(f.Context(), trigger(`{service=~"service-000.*"}`))
		f.check(err)
		t.calls = append(t.calls, time.Since(start))
		return reply.MetricValues[0].MetricValueFloat
	}
	due := time.Now().Add(floodStep - floodDelay).Truncate(floodStep).Add(floodDelay)
	before := value()
	for time.Until(due) > 50*time.Millisecond {
		before = value()
	}
	for value() == before {
		if time.Since(due) > time.Minute {
			f.Fatal("no step comes")
		}
	}
	t.steps, t.scrapes = append(t.steps, time.Since(due)), append(t.scrapes, f.scrape())
}

// flooding is the clients of one flood. Each asks again at once.
type flooding struct {
	*floodTarget
	sync.WaitGroup
	ctx    context.Context
	web    *http.Client
	serial atomic.Int64
}

func (f *flooding) start(count int, call func() bool) {
	for range count {
		f.Go(func() {
			for f.ctx.Err() == nil {
				if call() {
					f.answered.Add(1)
				} else {
					f.refused.Add(1)
				}
			}
		})
	}
}

func (f *flooding) get(route string) bool {
	request, _ := http.NewRequestWithContext(f.ctx, http.MethodGet, f.URL+route, nil) // the URL is valid
	response, err := f.web.Do(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusServiceUnavailable {
		f.Errorf("%.80s is not allowed: %s", route, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err == nil && response.StatusCode == http.StatusOK
}

// costlySelector is slow to compile and to match, and never the same.
func (f *flooding) costlySelector() string {
	return fmt.Sprintf(`{service=~"(.*){460}%s|%d"}`, strings.Repeat("[^/]?", 32), f.serial.Add(1))
}

// api has twice as many clients as the API admits, and half as many at the scaler.
func (f *flooding) api() {
	scaler := kedatest.Connect(f.B, f.scaler)
	f.start(48, func() bool {
		return f.get("/api/v1/series/" + f.oldSeries[f.serial.Add(1)%floodOldSeries].ID + "?" + strings.Repeat("quantile=0.99&", 20))
	})
	f.start(8, func() bool { return f.get("/api/v1/path?forecast=old") })
	f.start(8, func() bool { return f.get("/api/v1/series?limit=1000&selector=" + url.QueryEscape(f.costlySelector())) })
	f.start(32, func() bool {
		_, err := scaler.GetMetrics(f.ctx, trigger(f.costlySelector()))
		return err == nil
	})
}

// promQL has twice as many clients as are admitted. They replay, read the archive, and take the lock of every stepping series.
func (f *flooding) promQL() {
	for _, expr := range []func() string{
		func() string {
			return fmt.Sprintf(`forecast_demand{forecast="old", service=%q}[15d]`, serviceName(int(f.serial.Add(1)%floodOldSeries)))
		},
		func() string { return `quantile_over_time(0.9, forecast_observed{forecast="old"}[15d])` },
		func() string { return `sum(max_over_time(forecast_path{forecast="many", q="0.95"}[10m] offset -10m))` },
		func() string { return "forecast_path" + f.costlySelector() },
	} {
		f.start(16, func() bool { return f.get("/prometheus/api/v1/query?query=" + url.QueryEscape(expr())) })
	}
}
