package event

import (
	"cmp"
	"slices"
)

// Forecast returns the effect of the events at a later time. Only a learnt effect has a spread.
func (t *Tracker) Forecast(time int64) (r Range, during bool) {
	r, during = t.planned(time, false)
	if during && t.corrects(time) {
		r = r.with(Range{t.correction, t.correction, t.correction})
	}
	return r, during
}

// corrects reports whether the running events, and no others, hold a later
// time, and have had the time to show their size.
func (t *Tracker) corrects(time int64) bool {
	return t.now >= t.since+t.ramp && !t.changes(t.now, time)
}

func (t *Tracker) planned(time int64, forDemand bool) (total Range, during bool) {
	found := t.around(time, 0, 0)
	total = ordinary
	for i := range found {
		if e := &found[i]; counts(found, i, time) {
			r, _ := t.expect(e, time)
			if e.Factor != 0 {
				r.Low, r.High = r.Likely, r.Likely
			}
			if forDemand && e.Signal != "" {
				r.Likely = t.level.higher(r.Likely, none) // it may end at any step
			}
			total = total.with(r)
		}
	}
	return total, len(found) > 0
}

// Demand returns the most that the events make of an ordinary demand, from now
// to its reach. An event that is smaller than expected is provisioned for all the same.
func (t *Tracker) Demand(ordinary float64) float64 {
	const mostSamples = 32
	most, last := ordinary, t.now+t.reach
	if t.Step.Touched {
		most = t.present().Apply(ordinary)
	} else if !t.changes(t.now, last) {
		return ordinary
	}
	sample := func(time int64) {
		if t.now < time && time <= last {
			r, _ := t.planned(time, true)
			most = max(most, r.Likely.Apply(ordinary))
		}
	}
	for time := last; time > t.now; time -= t.step * (1 + t.reach/t.step/mostSamples) {
		sample(time)
	}
	for e := range t.between(t.now, last) {
		sample(e.Start)
		sample(e.End)
	}
	return most
}

// Between returns the events that hold a time from first to last, by their
// start. Those with a signal come with the times for which it was lately on.
func (t *Tracker) Between(first, last int64) []Event {
	var events []Event
	for e := range t.between(first, last) {
		events = append(events, *e)
	}
	for _, e := range t.signalled {
		for _, r := range t.history(e.Name, false).runs {
			if e.Start, e.End = r.start, r.end; r.start <= last && r.end > first {
				events = append(events, e)
			}
		}
	}
	slices.SortFunc(events, func(a, b Event) int { return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Name, b.Name)) })
	return events
}
