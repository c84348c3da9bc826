package forecaster

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/auto"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// No example counts for more than this many usual ones.
	mostWeight = 12
	// The later half of a series, where it is calmer than the whole, counts up to this many times more.
	// Otherwise nothing would be learnt about how to recover from a wild past.
	mostLateBoost = 30
)

// horizonLosses weighs the targets of one series, so that each series and size of horizon counts alike.
type horizonLosses struct {
	byHorizon [5]meanError
	all, late meanError
	entries   []entry
}

type entry struct {
	*target
	group int
	late  bool
	size  float64 // of an error of one scale, in the series' unit
}

type meanError struct{ sum, count float64 }

func (m *meanError) add(size, share float64) { m.sum, m.count = m.sum+share*size, m.count+share }

// near returns the mean, steadied by a few examples' worth of another.
func (m *meanError) near(other float64) float64 {
	const prior = 3
	return (m.sum + prior*other) / (m.count + prior)
}

func (h *horizonLosses) add(dst *target, t *auto.Target, q query, late bool) {
	group := min(int(math.Log2(float64(q.to))/2.3), len(h.byHorizon)-1)
	// Special origins are drawn far more often than they occur.
	share := 1.0
	if dst.weight = 1; q.special {
		dst.weight, share = 0.4, 0.02
	}
	miss := math.Abs(q.actual - numeric.Square(t.Centre))
	h.byHorizon[group].add(miss, share)
	if h.all.add(miss, share); late {
		h.late.add(miss, share)
	}
	h.entries = append(h.entries, entry{dst, group, late, t.Scale * t.Scale * slope(dst.centre)})
}

// slope is that of numeric.Square, in units of the scale, and kept above 0.
func slope(root float32) float64 { return 2*math.Abs(float64(root)) + 1 }

// normalise sets the weights. It reports whether there was any error to learn from.
func (h *horizonLosses) normalise() bool {
	mean := h.all.sum / h.all.count
	boost := numeric.Clamp(mean/h.late.near(mean), 1, mostLateBoost)
	for _, e := range h.entries {
		weight := e.size / h.byHorizon[e.group].near(mean)
		if e.late {
			weight *= boost
		}
		e.weight *= float32(min(weight, mostWeight))
	}
	return h.all.sum > 0
}
