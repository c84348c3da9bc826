package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// quorum is the fewest days that can outvote an incident.
	quorum = 3
	// scheduleDays is how many days make a schedule of spikes that might
	// otherwise have met by chance.
	scheduleDays = 5
	// apartWidths is how far a weekday must stand from the others to be judged by itself alone.
	apartWidths = 4
	// daysToWeigh is the most days of one kind that have a say.
	daysToWeigh = 7
)

// precedent is what earlier days say of one slot.
type precedent struct {
	typical float64
	anchor  span // typical, and whatever else this day is known or suspected to allow
	seen    span // what went unflagged on like days
	extent  span // of the last week, whatever the kind of day
	lenient bool // anchor allows for a kind of day that is not known
	days    int  // of any kind, behind it
	alike   int  // of today's kind: workday or weekend

	// These only shape the anchor, and so are not saved.
	echoed bool // the only weekend day so far was like a workday
	weekly bool // this weekday has a job of its own
}

// recall looks a slot up. flat is the level of the series regardless of time,
// which breaks ties and stands in for days that are missing. Spikes up to the
// height chance come at any time.
func (d *diary) recall(slot int, flat, chance float64, holiday bool) precedent {
	var all, alike ranked
	unflagged, otherDays, calmDays, oldest := nothing(), nothing(), 0, 0
	weekend := d.pages[d.today].weekend
	for age := 1; age < diaryDays && alike.n < daysToWeigh; age++ {
		page := d.back(age)
		if page == nil {
			continue
		}
		value, flagged := d.readPage(page, age, slot)
		if !numeric.Known(value) {
			continue
		}
		if all.n < daysToWeigh {
			all.add(value)
		}
		if page.weekend == weekend {
			alike.add(value)
			oldest = age
			if weekend && age%7 != 0 {
				otherDays.cover(value)
			}
			if !flagged {
				unflagged.cover(value)
				calmDays++
			}
		}
	}
	level := span{flat, flat}
	p := precedent{typical: flat, anchor: level, seen: level, extent: level, days: all.n, alike: alike.n}
	if all.n == 0 {
		return p
	}
	p.extent = span{all.values[0], all.values[all.n-1]}
	if alike.n < quorum {
		p.refine(&all)
	}
	p.echoed = weekend && alike.n == 1 && all.n > quorum && math.Abs(alike.values[0]-p.typical) < distinctShare*p.typical
	if alike.n == 1 && calmDays == 0 {
		p.anchor.join(alike.core()) // one flagged day says what may be, not what will
	} else {
		p.refine(&alike)
	}
	p.seen.join(unflagged)
	if calmDays >= 2 && alike.n >= quorum {
		// There is no need to ask the days that were flagged.
		p.seen, p.typical = unflagged, numeric.Clamp(p.typical, unflagged.low, unflagged.high)
		p.anchor = span{numeric.Clamp(p.anchor.low, unflagged.low, unflagged.high), numeric.Clamp(p.anchor.high, unflagged.low, unflagged.high)}
	}
	if d.slope < 0 && d.back(7) == nil {
		// Within the first week, a decline may be only that towards Friday and Sunday.
		p.allow(p.typical - d.slope*float64(oldest))
	}
	if holiday {
		p.anchor.join(all.core())
		return p
	}
	if !weekend || alike.n >= scheduleDays {
		otherDays = all.core()
	}
	d.recallWeekday(slot, otherDays, chance, &p)
	d.recallNewHabit(slot, chance, &p)
	if d.slotSteps > 1 {
		d.recallEdge(7, slot, chance, &p)
		d.recallEdge(14, slot, chance, &p)
	}
	return p
}

// refine replaces p by what a narrower choice of days says. Too few of them
// only add to what is allowed.
func (p *precedent) refine(days *ranked) {
	if days.n == 0 {
		return
	}
	middle := days.middle()
	p.typical = numeric.Clamp(p.typical, middle.low, middle.high)
	p.seen = days.core()
	if days.n < quorum {
		p.anchor.join(p.seen)
	} else {
		p.anchor = middle
	}
}

// allow makes room for a value that is not the typical one, and for its own noise.
func (p *precedent) allow(v float64) {
	const room = 0.15
	p.anchor.cover(v + room*min(math.Abs(v-p.typical), math.Abs(v))*math.Copysign(1, v-p.typical))
}

// trusted reports whether typical comes from days of today's kind, as far as
// the length of the history allows.
func (p *precedent) trusted() bool { return p.days > 0 && p.alike >= min(p.days, 2) }

// recallWeekday adds what is particular to this day of the week. others is the
// range of the other days: the last week without its extremes, or the rest of the weekend.
func (d *diary) recallWeekday(slot int, others span, chance float64, p *precedent) {
	last, lastFlagged := d.read(7, slot)
	before, beforeFlagged := d.read(14, slot)
	agreed := medianOfThree(p.typical, last, before)
	switch {
	case !numeric.Known(last) || !numeric.Known(before):
		// One week cannot tell a weekly pattern from an incident, unless that was an outage.
		for _, week := range [...]float64{last, before} {
			if math.Abs(week) > quietestWeekend*math.Abs(p.typical) {
				p.allow(week)
			}
		}
		return
	case lastFlagged && beforeFlagged:
		// Either a new weekly job or two incidents: allow it, but do not expect it.
		p.allow(agreed)
		return
	case math.Abs(others.beyond(agreed)) > chance+apartWidths*math.Abs(last-before) && p.alike > quorum:
		// A weekly job, whose absence counts.
		p.seen = span{min(last, before), max(last, before)}
		p.anchor, p.weekly = p.seen, true
	case lastFlagged:
		agreed = before
	case beforeFlagged:
		agreed = last
	}
	p.allow(agreed)
	p.typical = agreed
}

// recallEdge allows both levels of a slot within which a job started or ended
// on an earlier day: its mean is like none of its steps.
func (d *diary) recallEdge(age, slot int, chance float64, p *precedent) {
	leastPart := numeric.Larger(0.04, 0.5/float64(d.slotSteps))
	before, _ := d.read(age, max(slot-1, 0))
	after, _ := d.read(age, min(slot+1, len(d.pages[0].slots)-1))
	if !(math.Abs(after-before) > chance/2) {
		return
	}
	mean, _ := d.read(age, slot)
	if yesterday, _ := d.read(1, slot); d.clock.slots == 0 && math.Abs(yesterday-mean) < leastPart*math.Abs(after-before) {
		return // a daily job widens its own hour
	}
	if part := (mean - before) / (after - before); part > leastPart && part < 1-leastPart {
		p.allow(before)
		p.allow(after)
	}
}

// recallNewHabit allows what was new at this time on both of the last two days.
func (d *diary) recallNewHabit(slot int, chance float64, p *precedent) {
	yesterday, flagged := d.read(1, slot)
	before, too := d.read(2, slot)
	if flagged && too {
		p.allow(yesterday)
		p.allow(before)
	}
	// Today may be another kind of day, so the change is carried over and not the value.
	weekAgo, _ := d.read(1+7, slot)
	weekBefore, _ := d.read(2+7, slot)
	change := medianOfThree(0, yesterday-weekAgo, before-weekBefore)
	if !numeric.Known(weekAgo+weekBefore) || !(math.Abs(change) > chance/2) {
		return
	}
	// A job that today never had cannot be taken from it: that would allow an outage.
	if lowest := min(p.typical, yesterday, before); lowest <= 0 || p.typical+change > 2*quietestWeekend*lowest {
		p.allow(p.typical + change)
	}
}
