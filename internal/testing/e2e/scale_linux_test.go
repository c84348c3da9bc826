package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/procfs"

	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// These benchmarks measure the real binary at default settings, reading from a
// real Prometheus. Each runs once, whatever -benchtime says.

const defaultHistory = 15 * 24 * time.Hour

// counters is made-up request counters with a daily season and noise, scraped
// every 15 seconds. It reaches into the future, so that live steps find data.
func counters(count int, past time.Duration) embedded.History {
	const interval = 15 * time.Second
	history := embedded.History{From: time.Now().Add(-past - 10*time.Minute), To: time.Now().Add(20 * time.Minute), Interval: interval}
	for i := range count {
		random, total := rand.New(rand.NewPCG(1, uint64(i))), 0.0
		history.Series = append(history.Series, embedded.Series{
			Name: fmt.Sprintf(`http_requests_total{namespace="shop",service=%q}`, serviceName(i)),
			Value: func(t time.Time) float64 {
				rate := 100 + 40*math.Sin(2*math.Pi*float64(t.Unix())/86400) + 10*random.NormFloat64()
				total += math.Round(max(rate, 0) * interval.Seconds())
				return total
			},
		})
	}
	return history
}

func serviceName(i int) string { return fmt.Sprintf("service-%05d", i) }

// measured is a promcast whose costs can be read.
type measured struct {
	*testing.B
	*promtest.Promcast
	proc procfs.Proc
}

// serveUntilReady also returns how long that took.
func serveUntilReady(b *testing.B, url string, series int, flags ...string) (measured, time.Duration) {
	promtest.Binary(b)
	start := time.Now()
	p := promtest.Serve(b, testenv.FreeAddress(b), append(flags, "--prometheus.url="+url, fmt.Sprint("--max-series=", series),
		"--expr=sum by (namespace, service) (rate(http_requests_total[5m]))")...)
	m := measured{B: b, Promcast: p}
	var err error
	m.proc, err = procfs.NewProc(p.PID())
	m.check(err)
	// On a slow machine /-/ready stops waiting for history, and this must not.
	for ; ; time.Sleep(50 * time.Millisecond) {
		if _, err := promtest.Get(p.URL + "/-/ready"); err == nil && (time.Since(start) < 4*time.Minute || m.loaded()) {
			break
		}
		if time.Since(start) > 15*time.Minute {
			b.Fatal("it has not started")
		}
	}
	took := time.Since(start)
	page, err := promtest.Get(p.URL + "/metrics")
	m.check(err)
	if served := strings.Count(page, "\nforecast_value{"); served != 2*series || strings.Contains(page, `reason="learning_weekly"} 1`) {
		b.Fatalf("it serves %d forecasts for %d series, or has not learnt their weeks", served, series)
	}
	return m, took
}

func (m measured) check(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m measured) loaded() bool {
	time.Sleep(time.Second) // scrapes must not slow it further
	page, err := promtest.Get(m.URL + "/metrics")
	m.check(err)
	return strings.Contains(page, `promcast_history_loading{forecast="default"} 0`)
}

func (m measured) cpuSeconds() float64 {
	stat, err := m.proc.Stat()
	m.check(err)
	return stat.CPUTime()
}

func (m measured) peakBytes() float64 {
	status, err := m.proc.NewStatus()
	m.check(err)
	return float64(status.VmHWM)
}

// scrape asks for gzip and unpacks it, as Prometheus does.
func (m measured) scrape() time.Duration {
	start := time.Now()
	response, err := http.Get(m.URL + "/metrics")
	m.check(err)
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	m.check(err)
	return time.Since(start)
}

func BenchmarkColdStart(b *testing.B) {
	for _, c := range []struct {
		series int
		limit  string
	}{{150, "64MiB"}, {1000, "off"}} {
		series := c.series
		b.Run(fmt.Sprintf("series=%d,limit=%s", series, c.limit), func(b *testing.B) {
			prom := promtest.Start(b, promtest.Options{History: counters(series, defaultHistory)})
			promtest.Binary(b)
			b.Setenv("GOMEMLIMIT", c.limit)
			m, took := serveUntilReady(b, prom.URL, series)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(took.Seconds(), "start-s")
			b.ReportMetric(m.cpuSeconds(), "cpu-s")
			b.ReportMetric(m.peakBytes()/1e6, "peak-MB")
		})
	}
}

// BenchmarkScale restarts from a checkpoint, and then runs for some minutes.
// The checkpoint holds copies of one series that has learnt 15 days.
func BenchmarkScale(b *testing.B) {
	const minutes = 4
	for _, series := range []int{1000, 10_000, 50_000} {
		b.Run(fmt.Sprint("series=", series), func(b *testing.B) {
			prom := promtest.Start(b, promtest.Options{History: counters(series, 10*time.Minute)})
			dir := clonedCheckpoint(b, series)
			m, restart := serveUntilReady(b, prom.URL, series, "--storage.path="+dir)
			b.ReportMetric(m.cpuSeconds(), "restart-cpu-s")
			var stepCPU float64
			var scrapes time.Duration
			for range minutes {
				// A step is read at second 15, and nothing else happens from second 10 to second 40.
				time.Sleep(time.Until(time.Now().Add(50 * time.Second).Truncate(time.Minute).Add(10 * time.Second)))
				before, step := m.cpuSeconds(), time.Now().Truncate(time.Minute)
				time.Sleep(30 * time.Second)
				stepCPU += m.cpuSeconds() - before
				scrapes += m.scrape()
				awaitLines(b, m.Promcast, fmt.Sprintf(`promcast_last_step_timestamp_seconds{forecast="default"} %g`, float64(step.Unix())),
					fmt.Sprintf(`forecast_ready{forecast="default",namespace="shop",service=%q} 1`, serviceName(series-1)))
			}
			peak, stopping := m.peakBytes(), time.Now()
			m.check(m.Stop())
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(time.Since(stopping).Seconds(), "stop-s")
			b.ReportMetric(restart.Seconds(), "restart-s")
			b.ReportMetric(stepCPU/minutes, "step-cpu-s")
			b.ReportMetric(scrapes.Seconds()/minutes, "scrape-s")
			b.ReportMetric(peak/1e6, "peak-MB")
		})
	}
}

func clonedCheckpoint(b *testing.B, series int) (dir string) {
	dir = b.TempDir()
	m, _ := serveUntilReady(b, promtest.Embed(b, embedded.Options{}, counters(1, defaultHistory)).URL, 1, "--storage.path="+dir)
	m.check(m.Stop())
	store, err := checkpoint.Open(dir)
	m.check(err)
	defer store.Close()
	var records [][]byte // the header, the settings and the series
	_, err = store.Read("default", func(record []byte) error { records = append(records, bytes.Clone(record)); return nil })
	m.check(err)
	size, err := store.Write("default", func(put func([]byte) error) error {
		err := errors.Join(put(records[0]), put(records[1]))
		for i := 0; i < series && err == nil; i++ {
			err = put(bytes.Replace(records[2], []byte(serviceName(0)), []byte(serviceName(i)), 1))
		}
		return err
	})
	m.check(err)
	b.ReportMetric(float64(size)/1e6, "file-MB")
	return dir
}
