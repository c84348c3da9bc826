package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	tierBuckets = 192
	// nearBuckets is the length of the finest tier, which notices a change first.
	nearBuckets = mostPeaks + 1
	// fewestBuckets is the least that a trend is fitted to.
	fewestBuckets = 8
)

// tier is the recent past at one resolution, and the trend fitted to it.
type tier struct {
	width      int64 // of a bucket, in seconds
	refitSteps int64
	// The extremes of each bucket, in a ring; NaN where there was no sample.
	high, low []float32
	newest    int64 // the number of the bucket being filled
	fitted    int64 // the step of the last refit
	added     int   // samples since then
	trend     trend
	climbs    climbs
}

func newTier(width, step int64, buckets int) tier {
	t := tier{
		width: width, high: make([]float32, buckets), low: make([]float32, buckets),
		// Spreading the cost of a fit over steps keeps it the same for every tier.
		refitSteps: max(width/step, int64(buckets)/10),
	}
	for i := range t.high {
		t.clear(i)
	}
	return t
}

func (t *tier) clear(i int) { t.high[i], t.low[i] = float32(math.NaN()), float32(math.NaN()) }

func (t *tier) place(bucket int64) int { return numeric.Wrap(bucket, len(t.high)) }

// back returns the extremes of the bucket that lies that many before the newest.
func (t *tier) back(age int64) (high, low float64) {
	at := t.place(t.newest - age)
	return float64(t.high[at]), float64(t.low[at])
}

// reach is how far back the tier can hold, in seconds.
func (t *tier) reach() float64 { return float64(t.width) * float64(len(t.high)) }

// advance moves to the bucket that holds the given time.
func (t *tier) advance(now int64) {
	bucket := now / t.width
	if bucket == t.newest {
		return
	}
	for back := range min(max(bucket-t.newest, 1), int64(len(t.high))) {
		t.clear(t.place(bucket - back))
	}
	t.newest = bucket
}

// due reports whether it is time for a refit. Sparse samples, such as those of
// thinned history, wait for one another, or each would cost a fit of every tier.
func (t *tier) due(index int64) bool {
	const fewSamples, mostOverdue = 8, 8
	late := index/t.refitSteps - t.fitted/t.refitSteps
	return late > 0 && (int64(t.added) >= min(fewSamples, t.refitSteps) || late >= mostOverdue)
}

func (t *tier) add(level float64) {
	t.added++
	i, v := t.place(t.newest), float32(level)
	if !(v <= t.high[i]) {
		t.high[i] = v
	}
	if !(v >= t.low[i]) {
		t.low[i] = v
	}
}

// history is a tier's finished buckets, oldest first and without gaps.
type history struct {
	high, low   []float64
	end         float64 // the time of the last sample of the last bucket
	width, step float64
}

// timeOf is the time at which a bucket ends.
func (h *history) timeOf(i int) float64 { return h.end - float64(len(h.high)-1-i)*h.width }

// length is in seconds.
func (h *history) length() float64 { return float64(len(h.high)) * h.width }

// meanRise is the change per bucket from end to end.
func (h *history) meanRise() float64 {
	last := len(h.high) - 1
	return (h.high[last] - h.high[0]) / float64(last)
}

// unroll copies the finished buckets into the buffers, and bridges gaps with
// straight lines. The history is empty if too few buckets had samples.
func (t *tier) unroll(step int64, high, low []float64) history {
	h := history{high: high[:0], low: low[:0], width: float64(t.width), step: float64(step)}
	size, at := len(t.high), t.place(t.newest)
	seen, gap := 0, 0
	for age := size - 1; age > 0; age-- {
		if at++; at == size {
			at = 0
		}
		top, bottom := float64(t.high[at]), float64(t.low[at])
		if !numeric.Known(top) {
			gap++
			continue
		}
		for ; gap > 0 && seen > 0; gap-- {
			last := len(h.high) - 1
			h.high = append(h.high, h.high[last]+(top-h.high[last])/float64(gap+1))
			h.low = append(h.low, h.low[last]+(bottom-h.low[last])/float64(gap+1))
		}
		h.high, h.low = append(h.high, top), append(h.low, bottom)
		h.end = float64((t.newest-int64(age)+1)*t.width - step)
		seen, gap = seen+1, 0
	}
	if seen < fewestBuckets {
		return history{}
	}
	return h
}
