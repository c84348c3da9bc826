package event

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/promcast/promcast/internal/config/spec"
)

const (
	// phases divide an event, so that its shape is learnt and not only its size.
	phases = 12
	// keptOccurrences is how many earlier events of a name say what is usual.
	keptOccurrences = 8
	// From this many on, the most extreme third of them is left out, and so
	// abnormal ones may count: what happens again and again is usual.
	enoughToTrim = 3
	// A larger rise has little to do with the ordinary load, and is learnt as an amount.
	mostLearntFactor = 10
)

// phase returns the part of an event that a time lies in. A timed event has
// equal parts. One with a signal has no known end, so its parts double in length.
func (e *Event) phase(t, step int64) int {
	age := min(max(t, e.Start), e.End-1) - e.Start
	if e.Signal != "" {
		return min(bits.Len64(uint64(age/step)), phases-1)
	}
	return int(age * phases / (e.End - e.Start))
}

// deviation says how the values of one phase differed from ordinary ones.
type deviation struct {
	count             float32
	ordinary, noise   float32 // means of the expected value, and of half its band
	least, mean, most float32
	abnormal          bool
}

func (d *deviation) add(value float64, n Normal, abnormal bool) {
	by := float32(value - n.Expected)
	if d.count++; d.count == 1 {
		d.least, d.most = by, by
	}
	d.least, d.most, d.abnormal = min(d.least, by), max(d.most, by), d.abnormal || abnormal
	d.mean += (by - d.mean) / d.count
	d.ordinary += (float32(n.Expected) - d.ordinary) / d.count
	d.noise += (float32(n.noise()) - d.noise) / d.count
}

func (d *deviation) effects() Range {
	effect := func(by float32) Effect {
		factor := 1 + float64(by)/float64(d.ordinary)
		if !scales(float64(d.ordinary), float64(d.noise)) || factor < -stoppedShare || factor > mostLearntFactor {
			return Effect{Factor: 1, Shift: float64(by)}
		}
		return Effect{Factor: max(factor, spec.LeastFactor)}
	}
	return Range{effect(d.least).orStopped(), effect(d.mean), effect(d.most)}
}

// occurrence is one event as it happened.
type occurrence struct {
	start  int64
	phases [phases]deviation
}

// effects returns those of a phase, or of the nearest one that has any. The
// phases beside it widen the range, since no two events keep the same time.
func (o *occurrence) effects(phase int, abnormalToo bool, l level) (r Range, found bool) {
	usable := func(p int) bool {
		return p >= 0 && p < phases && o.phases[p].count > 0 && (abnormalToo || !o.phases[p].abnormal)
	}
	for distance := range phases {
		for _, p := range [...]int{phase - distance, phase + distance} {
			switch {
			case !usable(p):
			case !found:
				r, found = o.phases[p].effects(), true
			case distance <= 1:
				r = r.covering(o.phases[p].effects(), l)
			}
		}
	}
	return r, found
}

// run is a time for which a signal was on.
type run struct{ start, end int64 }

// history is what a series knows of the events of one name.
type history struct {
	name        string
	occurrences []occurrence // oldest first; the last may be running
	runs        []run        // likewise
}

// usual returns what the other events of the name did in a phase.
func (h *history) usual(start int64, phase int, l level) (r Range, known bool) {
	others := h.occurrences
	if last := len(others) - 1; last >= 0 && others[last].start == start {
		others = others[:last]
	}
	others = others[max(len(others)-keptOccurrences, 0):]
	var low, likely, high [keptOccurrences]Effect
	n := 0
	for i := range others {
		if r, found := others[i].effects(phase, len(others) >= enoughToTrim, l); found {
			low[n], likely[n], high[n] = r.Low, r.Likely, r.High
			n++
		}
	}
	if n == 0 {
		return unknown, false
	}
	for _, effects := range [...][]Effect{low[:n], likely[:n], high[:n]} {
		slices.SortFunc(effects, func(a, b Effect) int { return cmp.Compare(l.of(a), l.of(b)) })
	}
	trimmed := n / enoughToTrim
	return Range{low[trimmed].widened(-1), likely[(n-1)/2].towards(likely[n/2], 0.5), high[n-1-trimmed].widened(1)}, true
}

// occurrence returns the one that began at start, which is added if it is new.
func (h *history) occurrence(start int64) *occurrence {
	if n := len(h.occurrences); n == 0 || h.occurrences[n-1].start != start {
		h.occurrences = appendBounded(h.occurrences, occurrence{start: start}, keptOccurrences+1)
	}
	return &h.occurrences[len(h.occurrences)-1]
}

// likelyEnd guesses when the running signal will end: after the median of its
// earlier lengths or, past that, after as long again as it has lasted.
func (h *history) likelyEnd(atLeast int64) int64 {
	now, earlier := h.runs[len(h.runs)-1], h.runs[max(len(h.runs)-1-keptOccurrences, 0):len(h.runs)-1]
	var lengths [keptOccurrences]int64
	for i, r := range earlier {
		lengths[i] = r.end - r.start
	}
	slices.Sort(lengths[:len(earlier)])
	if usual := now.start + lengths[len(earlier)/2]; usual >= now.end {
		return usual
	}
	return now.end + max(now.end-now.start, atLeast)
}

func appendBounded[T any](list []T, item T, most int) []T {
	if len(list) >= most {
		list = slices.Delete(list, 0, 1)
	}
	return append(list, item)
}
