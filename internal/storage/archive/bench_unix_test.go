//go:build unix

package archive

import (
	"fmt"
	"maps"
	"slices"
	"syscall"
	"testing"
	"time"
)

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkFullArchive has 400 days of minutes, and then lives through two days as serve would, which is one operation.
func BenchmarkFullArchive(b *testing.B) {
	for _, series := range []int{1, 100, 1000} {
		b.Run(fmt.Sprint("series=", series), func(b *testing.B) {
			a, now := newArchive(b), int64(start+400*day)
			var one History
			for t := int64(start); t < now; t += 60 {
				one.Steps = append(one.Steps, Sample{t, noisy(0, t)})
			}
			one.thin(now-15*day, 0)
			ids, columns := map[seriesID]int{}, one.encode()
			for i := range series {
				ids[idOf(id(i))] = i
			}
			check(b, a.writeSegment(baseSuffix, func(w *segmentWriter) error {
				for _, key := range slices.SortedFunc(maps.Keys(ids), seriesID.compare) {
					w.add(key, id(ids[key]), columns)
				}
				return nil
			}))
			compact(b, a, 15*day, 400*day)
			var values [1440]float64
			for i := range values {
				values[i] = noisy(1, int64(60*i))
			}
			var largest int64
			before := cpuTime()
			for b.Loop() {
				for range 2 * 96 {
					fill(b, a, series, now, now+900, 60, func(_ int, t int64) float64 { return values[t%day/60] })
					now, largest = now+900, max(largest, a.Size())
					compact(b, a, 15*day, 400*day)
				}
			}
			b.ReportMetric(float64(largest)/1e3/float64(series), "disk-KB/series")
			b.ReportMetric(float64((cpuTime()-before).Nanoseconds())/1e3/float64(b.N*series*2*1440), "cpu-µs/step")
		})
	}
}
