package archive

import (
	"cmp"
	"math"
	"slices"
)

const hourSeconds = 3600

// History is all that an archive has of one series. Each list is oldest first.
type History struct {
	Steps, Estimates []Sample
	Hours            []Hour
}

// Hour sums up the steps of one hour.
type Hour struct {
	Start int64 // Unix seconds
	// Low, Mean and High are of the finite values. They are stale markers if there was none.
	Low, Mean, High float64
	// Absent is the share of steps at which the source lacked the series.
	Absent float64
}

func (h Hour) empty() bool { return math.IsNaN(h.Mean) }

// Empty reports whether there is nothing.
func (h *History) Empty() bool { return len(h.Steps)+len(h.Estimates)+len(h.Hours) == 0 }

// Merge adds what other has. Where both have a step, a finite value wins, and else the one that h has.
func (h *History) Merge(other History) {
	timeOf := func(s Sample) int64 { return s.Time }
	pick := func(own, other Sample) Sample {
		if !own.finite() && other.finite() {
			return other
		}
		return own
	}
	h.Steps, h.Estimates = merge(h.Steps, other.Steps, timeOf, pick), merge(h.Estimates, other.Estimates, timeOf, pick)
	h.Hours = merge(h.Hours, other.Hours, func(h Hour) int64 { return h.Start }, func(own, other Hour) Hour {
		if own.empty() {
			return other
		}
		if !other.empty() {
			own.Low, own.High = min(own.Low, other.Low), max(own.High, other.High)
		}
		return own
	})
}

// merge joins two sorted lists, and may reuse either.
func merge[T any](a, b []T, timeOf func(T) int64, pick func(a, b T) T) []T {
	if len(a) == 0 {
		return b
	} else if len(b) == 0 {
		return a
	}
	// Most often b only continues a.
	keep := countBefore(a, timeOf(b[0]), timeOf)
	merged, a := slices.Grow(a[:keep], len(a)-keep+len(b)), slices.Clone(a[keep:])
	for len(a) > 0 && len(b) > 0 {
		switch cmp.Compare(timeOf(a[0]), timeOf(b[0])) {
		case -1:
			merged, a = append(merged, a[0]), a[1:]
		case 1:
			merged, b = append(merged, b[0]), b[1:]
		default:
			merged, a, b = append(merged, pick(a[0], b[0])), a[1:], b[1:]
		}
	}
	return append(append(merged, a...), b...)
}

func countBefore[T any](list []T, t int64, timeOf func(T) int64) int {
	n, _ := slices.BinarySearchFunc(list, t, func(item T, t int64) int { return cmp.Compare(timeOf(item), t) })
	return n
}

func samplesBefore(samples []Sample, t int64) int {
	return countBefore(samples, t, func(s Sample) int64 { return s.Time })
}

// dropEstimates removes the estimated samples of each hour that has a step which was read.
func (h *History) dropEstimates() {
	steps := h.Steps
	h.Estimates = slices.DeleteFunc(h.Estimates, func(s Sample) bool {
		steps = steps[samplesBefore(steps, hourOf(s.Time)):]
		return len(steps) > 0 && hourOf(steps[0].Time) == hourOf(s.Time) && steps[0].Time <= s.Time
	})
}

func hourOf(t int64) int64 { return t - t%hourSeconds }

// samples returns the steps that were read, and the estimated ones that stand in for others.
func (h *History) samples() []Sample {
	h.dropEstimates()
	if len(h.Estimates) == 0 {
		return h.Steps
	}
	all := History{Steps: slices.Clone(h.Steps)}
	all.Merge(History{Steps: h.Estimates})
	return all.Steps
}

// thin sums up the samples before fullFrom into hours, and drops what is before keepFrom.
func (h *History) thin(fullFrom, keepFrom int64) {
	fullFrom = hourOf(fullFrom)
	samples := h.samples()
	var hours []Hour
	for old := samples[:samplesBefore(samples, fullFrom)]; len(old) > 0; {
		n := samplesBefore(old, hourOf(old[0].Time)+hourSeconds)
		if hour, known := downsample(old[:n]); known {
			hours = append(hours, hour)
		}
		old = old[n:]
	}
	h.Merge(History{Hours: hours})
	h.Hours = h.Hours[countBefore(h.Hours, hourOf(keepFrom), func(h Hour) int64 { return h.Start }):]
	h.Steps, h.Estimates = h.Steps[samplesBefore(h.Steps, fullFrom):], h.Estimates[samplesBefore(h.Estimates, fullFrom):]
}

// downsample reports false if the samples say nothing, as NaN does.
func downsample(samples []Sample) (Hour, bool) {
	low, high := math.Inf(1), math.Inf(-1)
	var mean, finite, absent float64
	for _, s := range samples {
		if s.finite() {
			finite++
			low, high, mean = min(low, s.Value), max(high, s.Value), mean+(s.Value/finite-mean/finite)
		} else if s.absent() {
			absent++
		}
	}
	hour := Hour{Start: hourOf(samples[0].Time), Low: absentValue, Mean: absentValue, High: absentValue, Absent: 1}
	if finite > 0 {
		spread := high - low
		hour.Low, hour.High = roundForChunk(low, spread), roundForChunk(high, spread)
		hour.Mean, hour.Absent = min(max(roundForChunk(mean, spread), hour.Low), hour.High), roundForChunk(absent/(absent+finite), 1)
	}
	return hour, finite+absent > 0
}

// roundForChunk rounds v by at most a thousandth of itself and of its hour's spread.
// The zeros that this leaves at the end of its bits take no room in a chunk.
func roundForChunk(v, spread float64) float64 {
	_, exponent := math.Frexp(min(math.Abs(v), spread))
	unit := math.Ldexp(1, exponent-10)
	if rounded := math.Round(v/unit) * unit; spread > 0 && math.Abs(rounded) < math.Inf(1) {
		return rounded
	}
	return v
}
