package event

import (
	"cmp"
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// followSeconds is the time over which a running event's real size replaces the expected one.
	followSeconds = 900
	// An event that lasts this long is a new level, and no reason to learn nothing.
	settleSeconds = calendar.Week
	// mostRuns is how many runs of a signal are kept, to be shown.
	mostRuns = 200
)

// Normal is what a step would be like without events. It is NaN while that is not known.
type Normal struct {
	Expected, Lower, Upper float64
	// Predicted is the model's forecast of the step.
	Predicted float64
}

func (n Normal) noise() float64 { return (n.Upper - n.Lower) / 2 }

// scales reports whether an ordinary value is far enough above zero for a factor to mean something.
func scales(expected, noise float64) bool { return expected > 0 && expected > noise/8 }

// precise reports whether the expected value is good enough to measure an event's size by.
func (n Normal) precise() bool { return n.noise() < n.Expected/2 }

// Step is what the events made of the last step.
type Step struct {
	// Touched is set during an event, and just before and after a timed one.
	Touched bool
	// Observed is the value as it was, and ForDetector the part that the events do not explain.
	Observed, ForDetector float64
	// Explained is set if the events account for the whole value.
	Explained bool
	// Settled is set where the events count as a fixed change of level, so that the models learn as usual.
	Settled bool
	// Range is what was expected.
	Range Range
}

// Tracker follows the events of one series.
type Tracker struct {
	*Schedule
	Step Step

	now       int64
	level     level
	histories []*history // by name
	// The running events began at since, and are correction times as large as expected.
	since      int64
	correction Effect
	// rose is set once they have raised the load.
	rose bool

	found []Event // a buffer
}

// NewTracker returns a Tracker that has seen nothing.
func (s *Schedule) NewTracker() *Tracker { return &Tracker{Schedule: s, correction: none} }

// history returns that of a name. If add is not set, it may be an empty one that is not kept.
func (t *Tracker) history(name string, add bool) *history {
	i, found := slices.BinarySearchFunc(t.histories, name, func(h *history, name string) int { return cmp.Compare(h.name, name) })
	if !found && !add {
		return &noHistory
	}
	if !found {
		t.histories = slices.Insert(t.histories, i, &history{name: name})
	}
	return t.histories[i]
}

var noHistory history

// running returns the history of a signalled event whose signal was on at the last step, or nil.
func (t *Tracker) running(e *Event) *history {
	if h := t.history(e.Name, false); len(h.runs) > 0 && h.runs[len(h.runs)-1].end > t.now {
		return h
	}
	return nil
}

// Advance moves to a step. If that is Touched, Remove must follow.
func (t *Tracker) Advance(now int64, on func(signal string) bool) {
	for i := range t.signalled {
		e := &t.signalled[i]
		if !on(e.Signal) {
			continue
		}
		h := t.running(e)
		if h == nil {
			h = t.history(e.Name, true)
			h.runs = appendBounded(h.runs, run{start: now}, mostRuns)
		}
		h.runs[len(h.runs)-1].end = now + t.step
	}
	before := t.now
	t.now = now
	found := t.around(now, t.ramp, t.lead)
	t.Step = Step{Touched: len(found) > 0}
	if t.changes(before, now) || len(found) == 0 {
		t.since, t.correction, t.rose = now, none, false
	}
}

// changes reports whether an event starts or ends after one time, and by another.
func (t *Tracker) changes(after, by int64) bool {
	within := func(time int64) bool { return after < time && time <= by }
	for e := range t.between(after, by) {
		if within(e.Start) || within(e.End) {
			return true
		}
	}
	for i := range t.signalled {
		if h := t.running(&t.signalled[i]); h != nil {
			if within(h.runs[len(h.runs)-1].start) || within(h.likelyEnd(t.reach)) {
				return true
			}
		} else if runs := t.history(t.signalled[i].Name, false).runs; len(runs) > 0 && within(runs[len(runs)-1].end) {
			return true
		}
	}
	return false
}

// around returns the events that hold a time, and the timed ones that are near
// it, by precedence. The next call overwrites them.
func (t *Tracker) around(time, behind, ahead int64) []Event {
	found := t.found[:0]
	for e := range t.between(time-behind, time+ahead) {
		found = append(found, *e)
	}
	for _, e := range t.signalled {
		if h := t.running(&e); h != nil {
			if e.Start, e.End = h.runs[len(h.runs)-1].start, h.likelyEnd(t.reach); e.holds(time) {
				found = append(found, e)
			}
		}
	}
	sortByPrecedence(found, time)
	t.found = found
	return found
}

// expect returns the range of one event at a time, and whether it is more than a guess.
func (t *Tracker) expect(e *Event, time int64) (r Range, known bool) {
	if e.Factor != 0 {
		return announced(e.Factor), true
	}
	return t.history(e.Name, false).usual(e.Start, e.phase(time, t.step), t.level)
}

// ramping reports whether the load may be on its way to or from that of a timed event.
func (t *Tracker) ramping(e *Event) bool { return t.now < e.Start+t.ramp || t.now >= e.End-t.ramp }

// settled reports whether an event has run for long, or for all the life of the series, and is not about to end.
func (t *Tracker) settled(e *Event, first int64) bool {
	old := e.Start <= first || t.now >= e.Start+settleSeconds
	return old && (e.Signal != "" || t.now < e.End-t.ramp)
}

// normalRange returns what the events around the present step may do to it.
func (t *Tracker) normalRange(found []Event) (total Range, known bool) {
	total, group, known := ordinary, ordinary, true
	for i := range found {
		e := &found[i]
		r, isKnown := t.expect(e, t.now)
		if known = known && isKnown; !isKnown && t.rose && e.Signal == "" {
			r.Low = none // it has turned out to be no maintenance
		}
		// Maintenance may end early, and a deploy may go unnoticed. But a sale that is missing is an outage.
		r.High = t.level.higher(r.High, none)
		if e.Signal != "" || t.ramping(e) {
			r.Low = t.level.lower(r.Low, none)
		}
		if startsGroup(found, i) {
			total, group = total.with(group), ordinary
		}
		if counts(found, i, t.now) {
			group = r
		} else if !e.holds(t.now) {
			group = group.covering(r, t.level)
		}
	}
	return total.with(group), known
}

// Remove returns a value without the effect of the events, for the models. If
// learn is set, it also learns from the value what such events do. first is
// the time of the series' first step.
func (t *Tracker) Remove(value float64, n Normal, learn bool, first int64) float64 {
	judged := numeric.Known(n.Expected + n.noise())
	if judged {
		t.level = level(math.Abs(n.Expected))
	}
	found := t.around(t.now, t.ramp, t.lead)
	r, known := t.normalRange(found)
	// A series that knows no ordinary load yet must learn it from somewhere.
	settled := !judged || !slices.ContainsFunc(found, func(e Event) bool { return !t.settled(&e, first) })
	if settled {
		fixed := r.Likely.with(t.correction)
		r = Range{fixed, fixed, fixed}
	}
	t.Step = Step{Touched: true, Settled: settled, Observed: value, ForDetector: bounded(r.Likely.undo(value)), Range: r}
	if settled || !numeric.Known(value) {
		return t.Step.ForDetector
	}
	t.Step.ForDetector = r.unexplained(value, n.Expected)
	t.Step.Explained = t.Step.ForDetector == n.Expected
	if learn {
		// With no ordinary load to multiply, nothing can be said of the first event.
		lower, upper := r.Band(n.Lower, n.Upper)
		t.learn(found, value, n, (value < lower || value > upper) && (known || scales(n.Expected, n.noise())))
	}
	t.rose = t.rose || value > tolerance*n.Upper
	if n.precise() {
		return t.follow(value, n)
	}
	uncertain := slices.ContainsFunc(found, func(e Event) bool { return e.Factor == 0 || e.Signal != "" || t.ramping(&e) })
	return t.assume(value, numeric.Or(n.Predicted, n.Expected), uncertain)
}

// learn gives the step to each running event whose share of it is clear: those beside it have a factor.
func (t *Tracker) learn(found []Event, value float64, n Normal, abnormal bool) {
	factor, withoutFactor := 1.0, 0
	for i, e := range found {
		if counts(found, i, t.now) {
			if factor *= cmp.Or(e.Factor, 1); e.Factor == 0 {
				withoutFactor++
			}
		}
	}
	for i, e := range found {
		if counts(found, i, t.now) && (withoutFactor == 0 || withoutFactor == 1 && e.Factor == 0) {
			others := none.with(Effect{Factor: factor / cmp.Or(e.Factor, 1)})
			t.history(e.Name, true).occurrence(e.Start).phases[e.phase(t.now, t.step)].add(bounded(others.undo(value)), n, abnormal)
		}
	}
}

// follow corrects the size of the running events, and returns the value without
// them. So a factor that was guessed wrong leaves no trace in the models' level.
func (t *Tracker) follow(value float64, n Normal) float64 {
	r := t.Step.Range
	least, most := r.covering(ordinary, t.level).Band(n.Expected, n.Expected)
	explained := numeric.Clamp(value, least, most)
	exact := Effect{Factor: 1, Shift: explained - r.Likely.Apply(n.Expected)}
	if factor := (explained - r.Likely.Shift) / (r.Likely.Factor * n.Expected); factor > 0 {
		exact = Effect{Factor: factor}
	}
	if plain := t.present().undo(value); t.now >= t.since+t.ramp && n.Lower <= plain && plain <= n.Upper {
		t.correction = t.correction.towards(exact, t.rate())
		return bounded(plain)
	}
	t.correction = exact
	// Whatever maintenance takes away comes back at its end.
	if value == explained || value < explained && t.lowers() {
		return n.Expected
	}
	return bounded(t.present().undo(value))
}

// assume is follow for a series that is too noisy to show an event's size. It
// takes the announced one. Where that is unsure, or leaves little to go by,
// it takes the size that brings the value nearest to its forecast.
func (t *Tracker) assume(value, predicted float64, uncertain bool) float64 {
	r := t.Step.Range
	plain := r.Likely.undo(value)
	if uncertain || t.lowers() {
		plain = r.covering(ordinary, t.level).unexplained(value, predicted)
	}
	if t.lowers() {
		plain = max(plain, predicted)
	}
	exact := Effect{Factor: 1, Shift: value - r.Likely.Apply(plain)}
	t.correction = t.correction.towards(exact, max(t.rate(), float64(t.step)/float64(t.now-t.since+t.step)))
	return bounded(plain)
}

func (t *Tracker) rate() float64 { return min(float64(t.step)/followSeconds, 0.5) }

func (t *Tracker) lowers() bool { return t.level.of(t.Step.Range.Likely) < t.level.of(none) }

// present is the effect that the events have now.
func (t *Tracker) present() Effect {
	if t.Step.Settled {
		return t.Step.Range.Likely
	}
	return t.Step.Range.Likely.with(t.correction)
}

// bounded keeps a value within what single precision can add up.
func bounded(value float64) float64 { return numeric.Clamp(value, -1e30, 1e30) }
