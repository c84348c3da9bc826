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
func BenchmarkFlood(b *testing.B) {
	const turns, stepsInTurn = 3, 5
	f := startFloodTarget(b)
	timings := map[string]*floodTimings{"quiet": {}, "flood": {}}
	for range turns {
		for _, phase := range []string{"quiet", "flood"} {
			ctx, stop := context.WithCancel(b.Context())
			var clients sync.WaitGroup
			if phase == "flood" {
				f.flood(ctx, &clients)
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

// flood has twice as many clients as the API admits, and half as many at the scaler. Each asks again at once.
func (f *floodTarget) flood(ctx context.Context, clients *sync.WaitGroup) {
	var serial atomic.Int64
	costlySelector := func() string { // slow to compile and to match, and never the same
		return fmt.Sprintf(`{service=~"(.*){460}%s|%d"}`, strings.Repeat("[^/]?", 32), serial.Add(1))
	}
	web := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 100}}
	get := func(route string) bool {
		request, _ := http.NewRequestWithContext(ctx, http.MethodGet, f.URL+"/api/v1/"+route, nil) // the URL is valid
		response, err := web.Do(request)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusServiceUnavailable {
			f.Errorf("%.40s is not allowed: %s", route, response.Status)
		}
		_, err = io.Copy(io.Discard, response.Body)
		return err == nil && response.StatusCode == http.StatusOK
	}
	scaler := kedatest.Connect(f.B, f.scaler)
	start := func(count int, call func() bool) {
		for range count {
			clients.Go(func() {
				for ctx.Err() == nil {
					if call() {
						f.answered.Add(1)
					} else {
						f.refused.Add(1)
					}
				}
			})
		}
	}
	start(48, func() bool {
		return get("series/" + f.oldSeries[serial.Add(1)%floodOldSeries].ID + "?" + strings.Repeat("quantile=0.99&", 20))
	})
	start(8, func() bool { return get("path?forecast=old") })
	start(8, func() bool { return get("series?limit=1000&selector=" + url.QueryEscape(costlySelector())) })
	start(32, func() bool {
		_, err := scaler.GetMetrics(ctx, trigger(costlySelector()))
		return err == nil
	})
}
