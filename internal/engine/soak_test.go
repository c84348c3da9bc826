package engine

import (
	"flag"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

var long = flag.Bool("long", false, "run the soak and the agreement of replicas at full size, which takes some minutes")

// BenchmarkSeriesMemory gives the live heap of a series at default settings, and the size of its record.
func BenchmarkSeriesMemory(b *testing.B) {
	const count = 100
	r := newRunner(New(Options{}), must(newPlan(parse(b, one("")).Forecasts[0])))
	original := r.newTracked(id("a"))
	check(b, r.initModel(original))
	for at := epoch.Add(-r.config.History); at.Before(epoch); at = at.Add(r.step) {
		check(b, r.take(original, at, traffic(1)(at), historyMode))
	}
	out := &encoder{env: r.env, settings: map[*forecast.Forecaster]int{}}
	out.encode(original)
	record := out.record[1:] // after its kind
	for b.Loop() {
		runtime.GC()
		before, l := LiveHeapBytes(), &loader{env: r.env, saved: &header{}}
		for range count {
			m := r.newTracked(original.labels)
			check(b, l.decode(m, record))
			m.shown, l.loaded = r.show(m, 0), append(l.loaded, m)
		}
		runtime.GC()
		b.ReportMetric(float64(LiveHeapBytes()-before)/count/1e3, "heap-KB/series")
		runtime.KeepAlive(l)
	}
	b.ReportMetric(float64(len(record))/1e3, "record-KB/series")
	b.ReportMetric(0, "ns/op")
}

// Every series is replaced after two days, as pods are, and the models of the
// old ones are kept for the default eight days.
func TestSoak(t *testing.T) {
	live, step, weeks := 4, 30*time.Minute, 5
	if *long {
		live, step, weeks = 100, time.Minute, 8
	}
	const life = 2 * day
	dir := t.TempDir()
	bubble(t, nil, func(r *rig) {
		r.dir, r.options.CheckpointInterval = dir, day
		settings := fmt.Sprintf("step: %dm, history: 6h, max_series: 10000, forget_after: 8d, ", int(step.Minutes()))
		r.start(one(settings))
		var heap, goroutines []int64
		for today := range 7 * weeks {
			pods := signals{}
			for i := (today - 3) * live / 2; i < (today+2)*live/2; i++ {
				born := time.Duration(i) * life / time.Duration(live)
				pods[fmt.Sprint("pod", i)] = traffic(uint64(i)).since(born).until(born + life)
			}
			r.source.set("x", pods)
			r.reload(one(settings + fmt.Sprintf("quantiles: [0.%d, 0.9]", 1+today%2)))
			r.source.failWith(errRefused)
			r.run(time.Hour)
			r.source.failWith(nil)
			r.run(day - time.Hour)
			r.source.asked()
			if today%7 == 6 {
				runtime.GC()
				heap, goroutines = append(heap, LiveHeapBytes()), append(goroutines, int64(runtime.NumGoroutine()))
				t.Logf("week %d: %.2f MB live, %g series served, %g retired", today/7+1, float64(LiveHeapBytes())/1e6, r.metric("series"), r.metric("series_retired"))
			}
		}
		if r.metric("series") < float64(live) || r.metric("series_retired") < float64(3*live) {
			t.Error("the series did not come and go")
		}
		// The first week fills the store of retired series.
		if grown := slices.Max(heap[1:]) - heap[1]; grown > int64(live)*leastSeriesBytes || goroutines[weeks-1] > goroutines[0] {
			t.Errorf("week by week, the heap was %v and the goroutines %v", heap, goroutines)
		}
	})
}
