package engine

import (
	"runtime/metrics"
	"sync/atomic"
)

const (
	// seriesBytes is what one series of the default model takes, with the
	// collector's share. Larger models show in the live heap.
	seriesBytes = 128_000
	// baseBytes is kept back for reads, scrapes and the runtime.
	baseBytes = 32 << 20
	// fullHeapShare of the limit leaves the collector room to work.
	fullHeapShare = 0.9
)

// budget refuses series that would not fit in the memory limit. It counts a
// series from its admission, before its model exists, so that a flood of new
// ones cannot outrun the measured heap.
type budget struct {
	limit  int64 // 0 for none
	series atomic.Int64
}

// reserve takes room for up to n series, and returns for how many it did.
func (b *budget) reserve(n int) int {
	granted := int64(n)
	if b.limit > 0 && n > 0 {
		granted = min(granted, (int64(fullHeapShare*float64(b.limit))-LiveHeapBytes())/seriesBytes)
		granted = max(granted, 0)
	}
	total := b.series.Add(granted)
	if b.limit > 0 {
		excess := min(max(total-(b.limit-baseBytes)/seriesBytes, 0), granted)
		b.series.Add(-excess)
		granted -= excess
	}
	return int(granted)
}

func (b *budget) release(n int) { b.series.Add(-int64(n)) }

// LiveHeapBytes is the size of what survived the last garbage collection.
func LiveHeapBytes() int64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
