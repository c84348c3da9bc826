package completeness

import (
	"math"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
)

// Raw is a raw series, with its stale markers. Of a histogram it has the count.
type Raw struct {
	Labels labels.Labels
	Times  []int64
	Values []float64
}

// recent is how many samples tell a series' scrape interval and weight.
const recent = 9

// leastWeight makes series count alike where all are idle.
const leastWeight = 1e-12

// at returns the newest sample or marker at or before t, or -1.
func (r *Raw) at(t int64) int {
	i, _ := slices.BinarySearch(r.Times, t+1)
	return i - 1
}

func (r *Raw) isStaleMarker(i int) bool { return value.IsStaleNaN(r.Values[i]) }

// runStart returns the first of the recent samples up to i that no marker divides.
func (r *Raw) runStart(i int) int {
	first := i
	for first > 0 && i-first+1 < recent && !r.isStaleMarker(first-1) {
		first--
	}
	return first
}

// growth is what a counter gained from one sample to a later one.
func (r *Raw) growth(from, to int) float64 {
	if r.Values[to] < r.Values[from] {
		return r.Values[to]
	}
	return r.Values[to] - r.Values[from]
}

// weight is what the series adds to a sum at sample i: its value, or a counter's growth in a millisecond.
func (r *Raw) weight(i int, counter bool) float64 {
	weight := math.Abs(r.Values[i])
	if counter {
		first := r.runStart(i)
		weight = 0
		for j := first; j < i; j++ {
			weight += r.growth(j, j+1)
		}
		weight /= float64(r.Times[i] - r.Times[first])
	}
	if !(weight > leastWeight) || math.IsInf(weight, 0) {
		return leastWeight
	}
	return weight
}

// scrapeInterval returns the usual interval of the samples up to i, and the age past
// which the next is overdue. Both are 0 for samples too few or too irregular to tell.
// Fewer than the recent samples will do only if no more fit in what is read for a window.
func (r *Raw) scrapeInterval(i int, window time.Duration) (interval, overdueAfter int64) {
	var buffer [recent]int64
	intervals := buffer[:0]
	for j := r.runStart(i); j < i; j++ {
		intervals = append(intervals, r.Times[j+1]-r.Times[j])
	}
	if len(intervals) < 2 {
		return 0, 0
	}
	slices.Sort(intervals)
	shortest, median, longest := intervals[0], intervals[(len(intervals)-1)/2], intervals[len(intervals)-1]
	if fit := (window + Margin).Milliseconds() / median; int64(len(intervals)) < min(fit-3, recent-1) {
		return 0, 0
	}
	var usual int
	for _, d := range intervals {
		if 10*d >= 9*median && 10*d <= 11*median {
			usual, overdueAfter = usual+1, d+d/10 // rate stops extrapolating a tenth past the interval
		}
	}
	switch {
	case 4*usual >= 3*len(intervals), usual >= 4 && intervals[len(intervals)-2] <= 3*median && 10*shortest >= 9*median && skipsOnly(intervals, median):
		return median, overdueAfter
	case len(intervals) == recent-1 && longest <= 3*shortest && longest <= minute:
		// Uneven, like the times of cAdvisor, but never sparse.
		return median, 2 * longest
	}
	return 0, 0
}

// skipsOnly reports whether all intervals are about whole multiples of one, as when scrapes are lost.
func skipsOnly(intervals []int64, interval int64) bool {
	return !slices.ContainsFunc(intervals, func(d int64) bool { return (d+interval/20)%interval > interval/10 })
}

// tail copies the recent samples up to i, and the marker after them if there is one.
func (r *Raw) tail(i int) Raw {
	first, end := r.runStart(i), i+1
	if end < len(r.Times) && r.isStaleMarker(end) {
		end++
	}
	return Raw{r.Labels, slices.Clone(r.Times[first:end]), slices.Clone(r.Values[first:end])}
}

// after returns the series with those samples of earlier in front that precede its own.
func (r Raw) after(earlier Raw) Raw {
	n := len(earlier.Times)
	if len(r.Times) > 0 {
		n = earlier.at(r.Times[0]-1) + 1
	}
	if n == 0 {
		return r
	}
	return Raw{earlier.Labels, slices.Concat(earlier.Times[:n], r.Times), slices.Concat(earlier.Values[:n], r.Values)}
}
