package anomaly

const (
	// quorum is the fewest days that can outvote an incident.
	quorum = 3
	// daysToWeigh is the most days of one kind that have a say.
	daysToWeigh = 7
)

// precedent is what earlier days say of one slot.
type precedent struct {
	typical float64
	allowed span // what went unflagged, or happened on more than one day
	extent  span // of the last week, whatever the kind of day
	days    int  // of any kind, behind it
	alike   int  // of today's kind: workday or weekend
}

// recall looks a slot up. flat is the level of the series regardless of time,
// which breaks ties and stands in for days that are missing.
func (d *diary) recall(slot int, flat float64, holiday bool) precedent {
	var all, alike ranked
	unflagged := nothing()
	weekend := d.pages[d.today].weekend
	for age := 1; age < diaryDays && alike.n < daysToWeigh; age++ {
		value, flagged := d.read(age, slot)
		if !known(value) {
			continue
		}
		if all.n < daysToWeigh {
			all.add(value)
		}
		if d.back(age).weekend == weekend {
			alike.add(value)
			if !flagged {
				unflagged.cover(value)
			}
		}
	}
	p := precedent{typical: flat, allowed: span{flat, flat}, extent: span{flat, flat}, days: all.n, alike: alike.n}
	if all.n == 0 {
		return p
	}
	p.extent = span{all.values[0], all.values[all.n-1]}
	if alike.n < quorum {
		p.refine(&all)
	}
	p.refine(&alike)
	p.allowed.join(unflagged)
	if holiday {
		p.allowed.join(all.core())
		return p
	}
	d.recallWeekday(slot, &p)
	d.recallNewHabit(slot, &p)
	return p
}

// refine replaces p by what a narrower choice of days says. Too few of them
// only add to what is allowed.
func (p *precedent) refine(days *ranked) {
	if days.n == 0 {
		return
	}
	middle := days.middle()
	p.typical = clamp(p.typical, middle.low, middle.high)
	if days.n < quorum {
		p.allowed.join(days.core())
	} else {
		p.allowed = days.core()
	}
}

// recallWeekday adds what is particular to this day of the week.
func (d *diary) recallWeekday(slot int, p *precedent) {
	last, lastFlagged := d.read(7, slot)
	before, beforeFlagged := d.read(14, slot)
	if !known(last) || !known(before) {
		p.allowed.cover(last)
		p.allowed.cover(before)
		return
	}
	if lastFlagged && !beforeFlagged {
		p.allowed.cover(before)
	}
	p.typical = medianOfThree(p.typical, last, before)
	p.allowed.cover(p.typical)
}

// recallNewHabit allows what was flagged at this time on both of the last two days.
func (d *diary) recallNewHabit(slot int, p *precedent) {
	if yesterday, flagged := d.read(1, slot); flagged {
		if before, flagged := d.read(2, slot); flagged {
			p.allowed.cover(yesterday)
			p.allowed.cover(before)
		}
	}
}
