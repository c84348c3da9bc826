package forecast_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

// BenchmarkMemory reports the live heap of a series at steps of a minute.
func BenchmarkMemory(b *testing.B) {
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	r := start(b, forecast.Config{Step: time.Minute}).learnUntil(15*day, noisy(0.05, wave))
	for b.Loop() {
		copies, before := make([]*forecast.Series, 500), live()
		for i := range copies {
			copies[i] = r.restored().Series
		}
		b.ReportMetric((live()-before)/float64(len(copies)), "B/series")
		runtime.KeepAlive(copies)
	}
}
