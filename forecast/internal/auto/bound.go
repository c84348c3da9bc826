package auto

import (
	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	leastVisits, mostVisits = 4, 32
	// One stray sample is tolerated.
	mostExceeded = 1.5
)

// bound finds a value that the series keeps coming back to and does not exceed,
// as a load at its cap does. A floor is the bound of the negated series.
type bound struct {
	value    float64 // the highest that has come twice in a row
	visits   float64
	exceeded float64 // a count of samples above the value, which fades
	absent   float64 // samples since the last visit
}

func (b *bound) observe(value, previous, memory float64) {
	b.absent++
	b.exceeded += 1e-30 - b.exceeded/memory
	switch {
	case value == b.value:
		if b.absent = 0; previous != value {
			b.visits = min(b.visits+1, mostVisits)
		}
	case value == previous && (value > b.value || b.visits == 0 || b.absent > memory/2):
		*b = bound{value: value, visits: 1}
	case value > b.value:
		b.exceeded++
	}
}

func (b *bound) holds(last float64) bool {
	return b.visits >= leastVisits && b.exceeded < mostExceeded && last <= b.value
}

// confidence is large for a bound that is often visited and never exceeded.
func (b *bound) confidence() float64 { return b.visits / (1 + b.exceeded + b.absent/50) }

func (b *bound) state(c *codec.Codec) { c.Float(&b.value, &b.visits, &b.exceeded, &b.absent) }

// keepNearRecord narrows what lies well above both the median and the record.
// Where a job may or may not come, the network's band overshoots the job's own height.
func (a *Prediction) keepNearRecord(t *Target) {
	const usualErrors, keptShare = 5, 0.25
	limit := max(float32((t.record-t.Centre)/t.Scale), a.Quantiles[bands.Middle]) + float32(usualErrors*t.usual/t.Scale)
	for i, quantile := range &a.Quantiles {
		a.Quantiles[i] -= (1 - keptShare) * max(quantile-limit, 0)
	}
}
