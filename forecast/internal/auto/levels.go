package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// tracker is a moving average that shrugs off spikes, yet follows a lasting change.
type tracker struct {
	value float64
	root  float64 // the mean square root of its errors
}

func (t *tracker) add(value, count, memory float64) {
	if count <= 1 {
		*t = tracker{value: value}
		return
	}
	miss := value - t.value
	size := math.Abs(miss)
	t.root += numeric.Rate(count-1, memory/2) * (math.Sqrt(size) - t.root)
	// Half of all misses are clipped, so a branch would be slower than min.
	t.value += numeric.Rate(count, memory) * math.Copysign(min(size, levelClip*t.root*t.root), miss)
}

// levels follows one quantity at several speeds.
type levels struct {
	last, fast float64
	mid, slow  tracker
	count      float64
}

func (l *levels) add(value, slowMemory float64) {
	if !numeric.Known(value) {
		return
	}
	l.count++
	l.last = value
	l.fast += numeric.Rate(l.count, fastMemory) * (value - l.fast)
	l.mid.add(value, l.count, midMemory)
	l.slow.add(value, l.count, slowMemory)
}

func (l *levels) state(c *codec.Codec) {
	c.Float(&l.last, &l.fast, &l.mid.value, &l.mid.root, &l.slow.value, &l.slow.root, &l.count)
}
