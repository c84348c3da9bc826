package limit

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	// How far from the usual change a jump lies, in interquartile ranges: to be
	// removed, and to count as the like of another.
	oneOffSpreads, jumpSpreads = 7, 2.5
	// alikeShare is the size from which a jump counts as another of the same kind.
	alikeShare = 0.35
	// mostJumps is the number past which jumps are simply how the series moves.
	mostJumps = 48
	// resolution is the relative precision of what a tier stores.
	resolution = 1e-6
)

// jump is a run of buckets that changed far more than the others.
type jump struct {
	first, last int // the buckets that it led to
	size        float64
}

// changes describes the usual change from one bucket to the next.
type changes struct{ median, spread float64 }

func usualChanges(levels []float64) changes {
	var buffer [tierBuckets]float64
	sorted := buffer[:len(levels)-1]
	for i := range sorted {
		sorted[i] = levels[i+1] - levels[i]
	}
	usual := summarise(sorted)
	usual.spread += resolution * math.Abs(levels[len(sorted)])
	return usual
}

// summarise sorts the values.
func summarise(values []float64) changes {
	slices.Sort(values)
	n := len(values)
	return changes{median: values[n/2], spread: values[n-1-n/4] - values[n/4]}
}

// removeSpike flattens the highs of the one bucket or two that stand far above
// those around them, if no others do: a reading from another disk, or a job of
// record size. now is the level after the last bucket.
func (h *history) removeSpike(usual changes, now float64) {
	var largest jump
	second, n := 0.0, len(h.high)
	for first := 1; first < n; first++ {
		if h.high[first]-h.high[first-1] <= jumpSpreads*usual.spread {
			continue
		}
		for last := first; last < min(first+2, n); last++ {
			after := now
			if last+1 < n {
				after = h.high[last+1]
			} else if h.width >= calendar.Day {
				break // one sample does not stand for a day
			}
			size := min(h.high[first], h.high[last]) - max(h.high[first-1], after)
			if size > largest.size {
				largest, size = jump{first, last, size}, largest.size
			}
			second = max(second, size)
		}
	}
	if largest.size <= fallSpreads*usual.spread || second >= alikeShare*largest.size {
		return
	}
	for i := largest.first; i <= largest.last; i++ {
		h.high[i] = h.high[i-1] + usual.median
		h.low[i] = min(h.low[i], h.high[i])
	}
}

// removeOneOffs shifts the past to meet the present across each jump that does
// not recur: a resize, a big copy, a first fill. What is left has the same slope.
// It returns the time of the last such jump, or 0.
func (h *history) removeOneOffs(usual changes) (latest float64) {
	var buffer [mostJumps]jump
	jumps := findJumps(buffer[:0], h.high, usual)
	for _, j := range jumps {
		// Until it has been over for a while, a jump may be the start of a new slope.
		if len(h.high)-1-j.last <= (j.last-j.first)/2 || math.Abs(j.size) <= oneOffSpreads*usual.spread || recurs(j, jumps, len(h.high)) {
			continue
		}
		for i := range j.first {
			h.high[i] += j.size
			h.low[i] += j.size
		}
		dip := h.high[j.last+1] - h.low[j.last+1]
		for i := j.first - 1; i <= j.last; i++ {
			if i >= j.first && i < j.last {
				h.high[i] = h.high[i-1] + usual.median
			}
			h.low[i] = h.high[i] - dip
		}
		latest = h.timeOf(j.last)
	}
	return latest
}

func findJumps(jumps []jump, levels []float64, usual changes) []jump {
	for i := 1; i < len(levels); i++ {
		excess := levels[i] - levels[i-1] - usual.median
		if math.Abs(excess) <= jumpSpreads*usual.spread {
			continue
		}
		switch n := len(jumps) - 1; {
		// A long run goes on across a short pause.
		case n >= 0 && i-jumps[n].last <= 1+(jumps[n].last-jumps[n].first+1)/2 && jumps[n].size*excess > 0:
			jumps[n].last = i
			jumps[n].size += excess
		case len(jumps) == cap(jumps):
			return nil
		default:
			jumps = append(jumps, jump{first: i, last: i, size: excess})
		}
	}
	return jumps
}

// recurs reports whether a jump is one of several alike. Two are enough if they
// are so far apart that the history has no room for a third.
func recurs(j jump, jumps []jump, buckets int) bool {
	count, earliest, latest := 0, j.first, j.first
	for _, other := range jumps {
		if other.size/j.size >= alikeShare {
			count, earliest, latest = count+1, min(earliest, other.first), max(latest, other.first)
		}
	}
	if count != 2 {
		return count > 2
	}
	room := (latest - earliest) * 5 / 4
	return earliest <= room && buckets-latest <= room
}
