package limit

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	mostPeaks = 24
	// fallSpreads is how deep, in usual changes, the falls of an irregular cycle are.
	fallSpreads = 5
	// longestPause is how long a daily cycle may pause, in seconds.
	longestPause = 6 * calendar.Day
)

// point is a level at a time in Unix seconds.
type point struct{ time, level float64 }

// envelope is the top edge of a history: it is the peaks that cross a limit.
type envelope struct {
	buffer [mostPeaks]point
	count  int
	// cyclic is set if each point is followed by a fall, such as a clean-up.
	cyclic bool
	period float64 // in seconds; 0 if the peaks have no period
	trough float64 // the lowest level since the last peak of a cycle
}

func (o *envelope) points() []point { return o.buffer[:o.count] }

// fromCycles finds the peaks that are followed by the deepest falls, and
// reports whether they make a cycle. It cuts a cycle that has ended off the history.
func (o *envelope) fromCycles(h *history, usual changes) bool {
	deepest, top := 0.0, h.high[0]
	for _, level := range h.high {
		top = numeric.Larger(top, level)
		deepest = numeric.Larger(deepest, top-level)
	}
	if deepest <= resolution*math.Abs(top) {
		return false
	}
	var buffer [tierBuckets / 2]int
	peaks := appendPeaks(buffer[:0], h.high, alikeShare*deepest)
	if len(peaks) < 2 || len(peaks) > mostPeaks {
		return false
	}
	shortest, longest := len(h.high), 0
	for i, peak := range peaks[1:] {
		shortest, longest = min(shortest, peak-peaks[i]), max(longest, peak-peaks[i])
	}
	last := peaks[len(peaks)-1]
	periodic := longest <= shortest+1+shortest/8
	deep := deepest > fallSpreads*usual.spread
	several, fromStart := len(peaks) > 2, peaks[0] <= longest+longest/4+1
	if cycle := deep && (several || fromStart) || periodic && several && fromStart; !cycle {
		return false
	}
	if h.cycleStopped(last, longest, deepest) {
		// The cycle has stopped, so only what came after it says anything.
		h.high, h.low = h.high[last+longest:], h.low[last+longest:]
		return false
	}
	*o = envelope{count: len(peaks), cyclic: true, trough: h.low[last]}
	for i, peak := range peaks {
		o.buffer[i] = point{h.timeOf(peak), h.high[peak]}
	}
	for _, level := range h.low[last:] {
		o.trough = min(o.trough, level)
	}
	if periodic {
		o.period = float64(last-peaks[0]) * h.width / float64(len(peaks)-1)
		if days := math.Round(o.period / calendar.Day); math.Abs(o.period-days*calendar.Day)*float64(len(peaks)-1) <= h.width {
			o.period = days * calendar.Day
		}
	}
	return true
}

// cycleStopped reports whether too long has passed since the last peak, given
// the most buckets between two and the deepest fall.
func (h *history) cycleStopped(last, longest int, deepest float64) bool {
	since := len(h.high) - last
	if since <= max(5*longest/2, fewestBuckets+longest) {
		return false
	}
	// A daily cycle may rest over a long weekend, so long as nothing piles up.
	mayPause := float64(longest)*h.width > calendar.Day/2 && float64(since)*h.width < longestPause
	return !mayPause || slices.Max(h.high[last:]) > slices.Max(h.high[:last+1])+deepest/4
}

// appendPeaks appends each bucket that the levels rose to and then fell from by more than swing.
func appendPeaks(peaks []int, levels []float64, swing float64) []int {
	rising, extreme := false, 0
	for i, level := range levels {
		switch {
		case rising == (level >= levels[extreme]):
			extreme = i
		case math.Abs(level-levels[extreme]) > swing:
			if rising {
				peaks = append(peaks, extreme)
			}
			rising, extreme = !rising, i
		}
	}
	return peaks
}

// fromBlocks takes the highest point of each block, which is whole days once
// there are three of them. Height is measured from the mean rise.
func (o *envelope) fromBlocks(h *history) {
	rise := h.meanRise()
	*o = envelope{}
	n := len(h.high)
	size := (n + mostPeaks - 1) / mostPeaks
	if perDay := int(math.Round(calendar.Day / h.width)); perDay > 1 && n >= 3*perDay {
		size, o.period = (size+perDay-1)/perDay*perDay, calendar.Day
	}
	if h.width >= calendar.Day && size == 2 {
		size++ // or a block could be all weekend
	}
	for start := n % size; start < n; start += size {
		best := start
		for i := start; i < start+size; i++ {
			if h.high[i]-h.high[best] >= rise*float64(i-best) {
				best = i
			}
		}
		o.buffer[o.count] = point{h.timeOf(best), h.high[best]}
		o.count++
	}
}
