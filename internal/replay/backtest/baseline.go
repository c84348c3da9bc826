package backtest

import (
	"math"
	"slices"
	"time"
)

const day = 24 * time.Hour

// baseline forecasts the value that was seen lag steps before the target. Its
// bands are quantiles of its own errors over the last week.
type baseline struct {
	values     []float64
	ahead, lag int
	daySteps   int
	quantiles  []float64

	offsets   []float64 // of each quantile from the point forecast; empty until known
	refreshAt int
	errs      []float64
	bands     []float64
}

// newBaselines returns "last value" and "yesterday". Beyond a day ahead,
// "yesterday" is the latest day whose value at that time is known.
func newBaselines(values []float64, step, horizon time.Duration, quantiles []float64) [2]*baseline {
	ahead, daySteps := int(horizon/step), int(day.Round(step)/step)
	wholeDays := (horizon + day - 1) / day * day
	var both [2]*baseline
	for i, lag := range []int{ahead, max(ahead, int(wholeDays.Round(step)/step))} {
		both[i] = &baseline{values: values, ahead: ahead, lag: lag, daySteps: daySteps, quantiles: quantiles, bands: make([]float64, len(quantiles))}
	}
	return both
}

// predict uses no value after origin. Its median is NaN when it cannot say.
func (b *baseline) predict(origin int) (median float64, bands []float64) {
	if origin >= b.refreshAt {
		b.refresh(origin)
	}
	source := origin + b.ahead - b.lag
	if source < 0 || b.offsets == nil {
		return math.NaN(), nil
	}
	for i, offset := range b.offsets {
		b.bands[i] = b.values[source] + offset
	}
	return b.values[source], b.bands
}

// refresh learns the bands anew: often while errors are few, and then daily.
func (b *baseline) refresh(now int) {
	const fewestErrors, sampledErrors = 20, 250
	span := min(now-b.lag+1, max(7*b.daySteps, 100))
	b.refreshAt = now + max(1, min(span/4, b.daySteps))
	b.errs = b.errs[:0]
	for target, stride := now, thinningStride(span, sampledErrors); target > now-span; target -= stride {
		if err := b.values[target] - b.values[target-b.lag]; finite(err) {
			b.errs = append(b.errs, err)
		}
	}
	if len(b.errs) < fewestErrors {
		return
	}
	slices.Sort(b.errs)
	b.offsets = make([]float64, len(b.quantiles))
	for i, q := range b.quantiles {
		b.offsets[i] = b.errs[int(q*float64(len(b.errs)))]
	}
}
