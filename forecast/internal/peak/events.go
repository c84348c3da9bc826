package peak

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// Event is a range of time in which a series is not ordinary.
type Event struct {
	Name       string
	Start, End int64 // Unix seconds; End is not included
	// Announced is set if Events.Factor knows its effect.
	Announced bool
}

func (e Event) holds(unix int64) bool { return e.Start <= unix && unix < e.End }

// Events are those of the past and the future.
type Events struct {
	List []Event
	// Factor gives the announced factor at a time, and 1 outside such events.
	Factor func(unix int64) float64
}

// tail is how long the effect of an event can last beyond its end, as in a rate over some minutes.
const tail = 600

// ordinary leaves out the hours that an event touches. Those well inside an announced
// event of over a week are divided by its factor instead, or no recent day would be left.
func (e Events) ordinary(hours []Hour) []Hour {
	kept := make([]Hour, 0, len(hours))
	for _, h := range hours {
		from, to := h.Index*calendar.Hour-tail, (h.Index+1)*calendar.Hour
		spoils := func(e Event) bool {
			divisible := e.Announced && e.End-e.Start > calendar.Week && e.Start <= from && to <= e.End
			return e.Start < to && e.End > from && !divisible
		}
		if !slices.ContainsFunc(e.List, spoils) {
			factor := e.Factor(to - 1)
			kept = append(kept, Hour{h.Index, h.Mean / factor, h.High / factor})
		}
	}
	return kept
}

// effect is a factor that is known up to a standard deviation of its logarithm.
type effect struct{ factor, uncertainty float64 }

// firstEffect is that of an event which was never seen: 1 in 20 triples the load.
var firstEffect = effect{1, math.Log(3) / 1.645}

type events struct {
	Events
	learnt map[string]effect
}

// learn compares the highest value of each past event with that of the same hours on the ordinary days before it.
func (e *events) learn(c *calendar.Calendar, hours []Hour, days []day) {
	logs := map[string][]float64{}
	for _, event := range e.List {
		during := hours[hoursBefore(hours, event.Start/calendar.Hour):hoursBefore(hours, (event.End+calendar.Hour-1)/calendar.Hour)]
		if len(during) == 0 || event.End > (hours[len(hours)-1].Index+1)*calendar.Hour {
			continue
		}
		high, clock := 0.0, [24]bool{}
		for _, h := range during {
			high, clock[c.At(h.Index).Second/calendar.Hour] = max(high, h.High), true
		}
		var usual []float64
		begin := c.At(during[0].Index)
		for _, d := range slices.Backward(days) {
			if d.Day >= begin.Day || d.Weekend() != begin.Weekend() || len(usual) == 5 {
				continue
			}
			same := 0.0
			for _, h := range d.hours {
				if clock[c.At(h.Index).Second/calendar.Hour] {
					same = max(same, h.High)
				}
			}
			usual = append(usual, same)
		}
		if ratio := high / medianOr(usual, 0); ratio > 0 && ratio < 1000 {
			logs[event.Name] = append(logs[event.Name], math.Log(ratio))
		}
	}
	e.learnt = map[string]effect{}
	for name, seen := range logs {
		centre, squares := quantile(seen, 0.5), 0.2*0.2 // one event cannot show how they differ
		for _, l := range seen {
			squares += (l - centre) * (l - centre)
		}
		e.learnt[name] = effect{math.Exp(centre), math.Sqrt(squares / float64(len(seen)))}
	}
}

func hoursBefore(hours []Hour, index int64) int {
	n, _ := slices.BinarySearchFunc(hours, index, func(h Hour, index int64) int { return int(h.Index - index) })
	return n
}

// at returns the effect of all events at a time. Those of different names multiply, and within a name an announced one counts.
func (e *events) at(unix int64) effect {
	total := effect{factor: e.Factor(unix)}
	for i, event := range e.List {
		counts := func(other Event) bool { return other.holds(unix) && other.Name == event.Name }
		if !event.holds(unix) || slices.IndexFunc(e.List, counts) < i || slices.ContainsFunc(e.List, func(o Event) bool { return o.Announced && counts(o) }) {
			continue
		}
		own, seen := e.learnt[event.Name]
		if !seen {
			own = firstEffect
		}
		total = effect{total.factor * own.factor, math.Hypot(total.uncertainty, own.uncertainty)}
	}
	return total
}

// changes lists the times from one to another at which the hour or an event changes, and the first.
func (e *events) changes(from, to int64) []int64 {
	times := []int64{from}
	for t := from - from%calendar.Hour + calendar.Hour; t < to; t += calendar.Hour {
		times = append(times, t)
	}
	for _, event := range e.List {
		for _, t := range []int64{event.Start, event.End} {
			if from < t && t < to {
				times = append(times, t)
			}
		}
	}
	slices.Sort(times)
	return times
}
