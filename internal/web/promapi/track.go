package promapi

import (
	"math"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/promql"
)

// samplesInLabels is the memory of a series without samples, counted in samples.
const samplesInLabels = 8

// window is the times whose samples are wanted, in Unix milliseconds with both ends included.
type window struct {
	from, to int64
	// first is the earliest time whose value matters. It is after from if the samples before it are only looked back for.
	first int64
	// stride, if not 0, says that only the values at first and every stride after it matter.
	stride int64
}

// sameStride reports whether the samples at a and b are last seen by the same evaluation.
func (w *window) sameStride(a, b int64) bool {
	index := func(t int64) int64 { return (max(t-w.first, 0) + w.stride - 1) / w.stride }
	return w.stride > 0 && index(a) == index(b)
}

// track turns values that hold for a time into samples that PromQL reads so: a value
// is repeated before the lookback would lose it, and a gap begins with a stale marker.
type track struct {
	*window
	request *request
	labels  labels.Labels
	points  []promql.FPoint
	// until is when the last value stops holding; 0 if there is none.
	until int64
}

// add notes a value that holds from one time up to another. NaN is unknown.
func (t *track) add(from, until int64, v float64) error {
	if math.IsNaN(v) {
		return t.end(min(t.until, from))
	}
	if from > t.until {
		if err := t.end(t.until); err != nil {
			return err
		}
	}
	t.until = until
	for at := from; at < until && at <= t.to; at += lookback.Milliseconds() {
		if err := t.put(at, v); err != nil {
			return err
		}
	}
	return nil
}

// end begins a gap.
func (t *track) end(at int64) error {
	if t.until == 0 {
		return nil
	}
	if t.until = 0; len(t.points) == 0 {
		return nil
	}
	return t.put(at, math.Float64frombits(value.StaleNaN))
}

func (t *track) put(at int64, v float64) error {
	if at < t.from || at > t.to {
		return nil
	}
	if last := len(t.points) - 1; last >= 0 && t.sameStride(t.points[last].T, at) {
		t.points[last] = promql.FPoint{T: at, F: v}
		return nil
	}
	t.points = append(t.points, promql.FPoint{T: at, F: v})
	return t.request.hold(1)
}
