package shortcut

import (
	"math"
	"slices"

	"github.com/prometheus/prometheus/model/value"

	"github.com/promcast/promcast/ingest/internal/completeness"
)

var absent = math.Float64frombits(value.StaleNaN)

// evaluateOne writes a value or absent for each step, and reports whether there is any value.
func (p *Plan) evaluateOne(grid completeness.Grid, raw completeness.Raw, into []float64) (found bool) {
	times, values := raw.Times, raw.Values
	if p.function != "" && slices.ContainsFunc(values, value.IsStaleNaN) {
		times, values = nil, nil
		for i, v := range raw.Values {
			if !value.IsStaleNaN(v) {
				times, values = append(times, raw.Times[i]), append(values, v)
			}
		}
	}
	// The window is the samples from first up to end, and reset is the newest that is lower than the one before it.
	window, first, end, reset := p.Window.Milliseconds(), 0, 0, 0
	for i := range into {
		t := grid.Start + int64(i)*grid.Step
		for ; end < len(times) && times[end] <= t; end++ {
			if end > 0 && values[end] < values[end-1] {
				reset = end
			}
		}
		for first < end && times[first] <= t-window {
			first++
		}
		switch {
		case p.function == "" && first < end:
			into[i] = values[end-1]
		case end-first >= 2:
			into[i] = p.growth(t, times[first:end], values[first:end], reset > first)
		default:
			into[i] = absent
		}
		found = found || !value.IsStaleNaN(into[i])
	}
	return found
}

// growth is PromQL's rate or increase of the window that ends at t. The order of its arithmetic is the engine's.
func (p *Plan) growth(t int64, times []int64, values []float64, hasResets bool) float64 {
	last := len(times) - 1
	growth := values[last] - values[0]
	for i := 1; hasResets && i <= last; i++ {
		if values[i] < values[i-1] {
			growth += values[i-1]
		}
	}
	sampled := float64(times[last]-times[0]) / 1000
	interval := sampled / float64(last)
	// The samples are extrapolated to an end of the window that is near, and else by half an interval.
	reach := func(milliseconds int64) float64 {
		if seconds := float64(milliseconds) / 1000; seconds < interval*1.1 {
			return seconds
		}
		return interval / 2
	}
	before, after := reach(times[0]-t+p.Window.Milliseconds()), reach(t-times[last])
	// A counter does not reach back past its zero.
	if growth > 0 && values[0] >= 0 {
		if toZero := sampled * (values[0] / growth); toZero < before {
			before = toZero
		}
	}
	factor := (sampled + before + after) / sampled
	if p.function == "rate" {
		factor /= p.seconds
	}
	return growth * factor
}
