package event

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"
	"sort"
)

// rampSeconds is how long load may take to follow the start or the end of an
// event. A rate over five minutes takes half of that by itself.
const rampSeconds = 600

// Event runs from Start up to End, or whenever its Signal is on. A Factor of 0 is to be learnt.
type Event struct {
	Name       string
	Start, End int64
	Signal     string
	Factor     float64
}

func (e *Event) holds(t int64) bool { return e.Start <= t && t < e.End }

// Schedule holds the events of a configuration. It never changes, so series share it.
type Schedule struct {
	timed     []Event // by start
	latestEnd []int64 // of the timed events up to each one
	signalled []Event // by name

	step, lead, ramp int64 // in seconds
	reach            int64 // how far demand looks
}

// NewSchedule takes the step, the lead time and the reach of demand in seconds.
func NewSchedule(events []Event, step, lead, reach int64) *Schedule {
	s := &Schedule{step: step, lead: lead, ramp: max(rampSeconds, step), reach: reach}
	for _, e := range events {
		if e.Signal == "" {
			s.timed = append(s.timed, e)
		} else {
			s.signalled = append(s.signalled, e)
		}
	}
	order := func(a, b Event) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Factor, b.Factor), cmp.Compare(a.End, b.End))
	}
	slices.SortFunc(s.timed, order)
	slices.SortFunc(s.signalled, order)
	for i, e := range s.timed {
		s.latestEnd = append(s.latestEnd, e.End)
		s.latestEnd[i] = max(e.End, s.latestEnd[max(i-1, 0)])
	}
	return s
}

// between yields the timed events that hold a time from first to last, the latest first.
func (s *Schedule) between(first, last int64) iter.Seq[*Event] {
	return func(yield func(*Event) bool) {
		started := sort.Search(len(s.timed), func(i int) bool { return s.timed[i].Start > last })
		for i := started - 1; i >= 0 && s.latestEnd[i] > first; i-- {
			if s.timed[i].End > first && !yield(&s.timed[i]) {
				return
			}
		}
	}
}

// Factor returns the announced factor at a time, and whether any timed event holds it.
func (s *Schedule) Factor(t int64) (factor float64, during bool) {
	var found []Event
	for e := range s.between(t, t) {
		found = append(found, *e)
	}
	sortByPrecedence(found, t)
	total := none
	for i, e := range found {
		if e.Factor != 0 && counts(found, i, t) {
			total = total.with(Effect{Factor: e.Factor})
		}
	}
	return total.Factor, len(found) > 0
}

// sortByPrecedence groups events by name. Each group starts with the one that counts at time t.
func sortByPrecedence(events []Event, t int64) {
	rank := func(e *Event) float64 {
		if e.holds(t) {
			return e.Factor
		}
		return -1
	}
	slices.SortFunc(events, func(a, b Event) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(rank(&b), rank(&a)), cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End))
	})
}

func startsGroup(sorted []Event, i int) bool { return i == 0 || sorted[i-1].Name != sorted[i].Name }

func counts(sorted []Event, i int, t int64) bool { return startsGroup(sorted, i) && sorted[i].holds(t) }

// Describe writes all that the events did to the steps from first to last, and nothing if they did nothing.
func (s *Schedule) Describe(w io.Writer, first, last int64) {
	for e := range s.between(first-s.ramp, last+s.lead) {
		_, _ = fmt.Fprintf(w, " %q %d %d %g", e.Name, e.Start, min(e.End, last+1), e.Factor)
	}
	for _, e := range s.signalled {
		_, _ = fmt.Fprintf(w, " %q %q %g", e.Name, e.Signal, e.Factor)
	}
}
