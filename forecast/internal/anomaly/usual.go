package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// quorum is the fewest days that can outvote an incident.
	quorum = 3
	// daysToWeigh is the most days of one kind that have a say.
	daysToWeigh = 7
	// nearZero is the share of the usual load under which a service counts as down.
	nearZero = 0.1
)

// usual is what earlier days say of one slot.
type usual struct {
	typical float64
	likely  span // typical, and whatever else this day is known or suspected to allow
	seen    span // what went unflagged on like days
	days    int  // of any kind, behind it
	alike   int  // of today's kind: workday or rest day
	guess   bool // likely allows for a kind of day that is not known
}

// trusted reports whether typical comes from days of today's kind, as far as
// the length of the history allows.
func (u *usual) trusted() bool { return u.days > 0 && u.alike >= min(u.days, 2) }

// allow makes room for a value that is not the typical one, and for its own noise.
func (u *usual) allow(v float64) {
	const room = 0.15
	u.likely.cover(v + room*min(math.Abs(v-u.typical), math.Abs(v))*math.Copysign(1, v-u.typical))
}

// refine replaces u by what a narrower choice of days says. Too few of them
// only add to what is allowed.
func (u *usual) refine(days *ranked) {
	if days.n == 0 {
		return
	}
	middle := days.middle()
	u.typical, u.seen = numeric.Clamp(u.typical, middle.low, middle.high), days.core()
	if days.n < quorum {
		u.likely.join(u.seen)
	} else {
		u.likely = middle
	}
}

// lookUp looks a slot up. flat is the level of the series regardless of time,
// which breaks ties and stands in for missing days. Spikes up to the height
// chance come at any time.
func (h *history) lookUp(slot int, flat, chance float64, holiday bool) usual {
	var all, alike ranked
	calm, others, calmDays := nothing(), nothing(), 0
	for age := 1; age < tableDays && alike.n < daysToWeigh; age++ {
		if h.rested(age) != h.rested(0) {
			continue
		}
		value, flagged := h.read(age, slot)
		if !numeric.Known(value) {
			continue
		}
		if alike.add(value); age%7 != 0 {
			others = others.with(value)
		}
		if !flagged {
			calm = calm.with(value)
			calmDays++
		}
	}
	// Days of the other kind have a say only if those of this kind are few.
	for age := 1; age < tableDays && all.n < daysToWeigh && (alike.n < daysToWeigh-2 || holiday); age++ {
		all.add(h.value(age, slot))
	}
	u := usual{typical: flat, likely: span{flat, flat}, seen: span{flat, flat}, days: max(all.n, alike.n), alike: alike.n}
	if u.days == 0 {
		return u
	}
	if alike.n < quorum {
		u.refine(&all)
	}
	if alike.n == 1 && calmDays == 0 {
		u.likely.join(alike.core()) // one flagged day says what may be, not what will
	} else {
		u.refine(&alike)
	}
	u.seen.join(calm)
	if calmDays >= 2 && alike.n >= quorum {
		u.seen, u.typical = calm, numeric.Clamp(u.typical, calm.low, calm.high)
		u.likely = span{numeric.Clamp(u.likely.low, calm.low, calm.high), numeric.Clamp(u.likely.high, calm.low, calm.high)}
	}
	if holiday {
		u.likely.join(all.core())
		return u
	}
	if !h.rested(0) && alike.n > 0 {
		others = alike.core()
	}
	h.allowForWeekday(slot, others, chance, &u)
	h.allowForNewJob(slot, chance, &u)
	return u
}

// allowForWeekday adds what is particular to this day of the week. others is the range of the other days.
func (h *history) allowForWeekday(slot int, others span, chance float64, u *usual) {
	last, lastFlagged := h.read(7, slot)
	before, beforeFlagged := h.read(14, slot)
	agreed := medianOfThree(u.typical, last, before)
	switch {
	case !numeric.Known(last + before):
		// One week cannot tell a weekly pattern from an incident, unless that was an outage.
		if week := numeric.Or(last, before); math.Abs(week) > nearZero*math.Abs(u.typical) {
			u.allow(week)
		}
		return
	case lastFlagged && beforeFlagged:
		u.allow(agreed) // a new weekly job or two incidents: allowed, but not expected
		return
	case math.Abs(others.beyond(agreed)) > chance+4*math.Abs(last-before) && u.alike > quorum:
		u.seen = span{min(last, before), max(last, before)} // a weekly job, whose absence counts
		u.likely = u.seen
	case lastFlagged:
		agreed = before
	case beforeFlagged:
		agreed = last
	}
	u.allow(agreed)
	u.typical = agreed
}

// allowForNewJob allows what was new at this time on both of the last two days.
func (h *history) allowForNewJob(slot int, chance float64, u *usual) {
	yesterday, flagged := h.read(1, slot)
	before, too := h.read(2, slot)
	if flagged && too {
		u.allow(yesterday)
		u.allow(before)
	}
	// Today may be another kind of day, so the change is carried over and not the value.
	first, second := before-h.value(2+7, slot), yesterday-h.value(1+7, slot)
	change := medianOfThree(0, first, second)
	if !numeric.Known(first+second) || math.Abs(change) <= chance/2 {
		return
	}
	// A job that today never had cannot be taken from it: that would allow an outage.
	if lowest := min(u.typical, yesterday, before); lowest <= 0 || u.typical+change > 2*nearZero*lowest {
		u.allow(u.typical + change)
	}
}
