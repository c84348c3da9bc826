package engine

import (
	"runtime/metrics"
	"sync/atomic"
)

const (
	// baseBytes is kept back for reads, scrapes and the runtime.
	baseBytes = 32 << 20
	// fullHeapShare of the limit leaves the garbage collector room to work.
	fullHeapShare = 0.9
)

// budget refuses series that would not fit in the memory limit. It counts a
// series from its admission, before its model exists, so that a flood of new
// ones cannot outrun the measured heap; and it looks at the heap too, because
// some models grow as they learn.
type budget struct {
	limit int64 // 0 for none
	used  atomic.Int64
}

// reserve takes room for up to n series of some bytes each, and returns for how many it did.
func (b *budget) reserve(n int, each int64) int {
	for {
		used := b.used.Load()
		if granted := b.room(n, each); b.used.CompareAndSwap(used, used+int64(granted)*each) {
			return granted
		}
	}
}

// room returns how many of n series would fit.
func (b *budget) room(n int, each int64) int {
	if b.limit == 0 || n == 0 {
		return n
	}
	heapRoom := int64(fullHeapShare*float64(b.limit)) - LiveHeapBytes()
	return int(max(min(int64(n), min(heapRoom, b.limit-baseBytes-b.used.Load())/each), 0))
}

// add takes room without asking, or gives it back if n is negative.
func (b *budget) add(n int, each int64) { b.used.Add(int64(n) * each) }

// LiveHeapBytes is the size of what survived the last garbage collection.
func LiveHeapBytes() int64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
