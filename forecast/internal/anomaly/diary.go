package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	diaryDays       = 15 // today, and the same weekday twice before
	shortestSlot    = 300
	noDay           = math.MinInt32
	trendDays       = 7
	workdaysToWeigh = 7
)

// page is one local day of a diary.
type page struct {
	day     int64
	weekend bool
	base    float64  // what the slots are differences from
	slots   []packed // marked where the flag was up
	// The sum of the differences from the day before, and their number.
	rise, rises float64
}

// diary holds the mean of each slot of the last two weeks, by the local clock.
type diary struct {
	slotSeconds int
	pages       [diaryDays]page
	today       int     // index into pages
	slope       float64 // the steady trend, per day
}

func newDiary(step int) diary {
	d := diary{slotSeconds: (shortestSlot + step - 1) / step * step}
	perDay := (calendar.Day + d.slotSeconds - 1) / d.slotSeconds
	slots := make([]packed, diaryDays*perDay)
	for i := range d.pages {
		d.pages[i] = page{day: noDay, slots: slots[i*perDay : (i+1)*perDay]}
	}
	return d
}

// turnTo makes the moment's day the present one.
func (d *diary) turnTo(m calendar.Moment) {
	d.today = wrap(m.Day, diaryDays)
	p := &d.pages[d.today]
	if p.day == m.Day {
		return
	}
	*p = page{day: m.Day, weekend: m.Weekend(), base: math.NaN(), slots: p.slots}
	for i := range p.slots {
		p.slots[i] = unknown
	}
}

// back returns the page of so many days ago, or nil.
func (d *diary) back(age int) *page {
	i := d.today - age
	if i < 0 {
		i += diaryDays
	}
	if p := &d.pages[i]; p.day == d.pages[d.today].day-int64(age) {
		return p
	}
	return nil
}

// read returns a past slot, carried along the trend to today, or NaN.
func (d *diary) read(age, slot int) (value float64, flagged bool) {
	p := d.back(age)
	if p == nil {
		return math.NaN(), false
	}
	return p.base + p.slots[slot].value() + d.slope*float64(age), p.slots[slot].marked()
}

// write records one of today's slots. level is any value typical of the series.
func (d *diary) write(slot int, mean, level float64, flagged bool) {
	p := &d.pages[d.today]
	if !known(p.base) {
		p.base = level
	}
	p.slots[slot] = pack(mean - p.base)
	if flagged {
		p.slots[slot] |= markBit
		return
	}
	if before, odd := d.read(1, slot); known(before) && !odd && d.back(1).weekend == p.weekend {
		p.rise += mean - before + d.slope
		p.rises++
	}
}

// steadySlope is the least daily change on which the last week agrees, so that
// neither a step nor a few days of drift pass for a trend.
func (d *diary) steadySlope() float64 {
	var rises ranked
	for age := 0; age < diaryDays && rises.n < trendDays; age++ {
		if p := d.back(age); p != nil && p.rises > 0 {
			rises.add(p.rise / p.rises)
		}
	}
	if rises.n == 0 {
		return 0
	}
	agreed := rises.core()
	return clamp(0, agreed.low, agreed.high)
}

// rescale moves the past to a new level. The marked slots of the last days
// are at that level already.
func (d *diary) rescale(to line, daysThere int) {
	for age := range diaryDays {
		p := d.back(age)
		if p == nil || !known(p.base) {
			continue
		}
		base := to.at(p.base)
		for i, slot := range p.slots {
			switch value := p.base + slot.value(); {
			case !known(value):
			case slot.marked() && age <= daysThere:
				p.slots[i] = pack(value - base)
			default:
				p.slots[i] = pack(to.at(value)-base) | slot&markBit
			}
		}
		p.base, p.rise = base, p.rise*to.gain
	}
	d.slope *= to.gain
}

// precedent is what earlier days say of one slot.
type precedent struct {
	typical  float64
	repeated span // what has happened on more than one day
	days     int  // of any kind, behind it
	alike    int  // of today's kind: workday or weekend
}

// recall looks a slot up. flat is the level of the series regardless of time,
// which breaks ties and stands in for days that are missing.
func (d *diary) recall(slot int, flat float64, holiday bool) precedent {
	var all, alike ranked
	weekend := d.pages[d.today].weekend
	for age := 1; age < diaryDays && alike.n < workdaysToWeigh; age++ {
		p := d.back(age)
		if p == nil {
			continue
		}
		value := p.base + p.slots[slot].value() + d.slope*float64(age)
		if all.n < workdaysToWeigh {
			all.add(value)
		}
		if p.weekend == weekend {
			alike.add(value)
		}
	}
	p := precedent{typical: flat, repeated: span{flat, flat}, days: all.n, alike: alike.n}
	if alike.n < 3 || holiday {
		p.refine(&all)
	}
	p.refine(&alike)
	if holiday && all.n > 0 {
		p.repeated.cover(all.core().low)
		p.repeated.cover(all.core().high)
		return p
	}
	d.recallWeekday(slot, &p)
	if yesterday, odd := d.read(1, slot); odd {
		if before, odd := d.read(2, slot); odd {
			p.repeated.cover(medianOfThree(p.typical, yesterday, before))
		}
	}
	return p
}

// refine replaces p by what a narrower choice of days says. Fewer than three
// cannot outvote an incident, so they only add to what is allowed.
func (p *precedent) refine(days *ranked) {
	if days.n == 0 {
		return
	}
	middle, core := days.middle(), days.core()
	p.typical = clamp(p.typical, middle.low, middle.high)
	if days.n < 3 {
		p.repeated.cover(core.low)
		p.repeated.cover(core.high)
		return
	}
	p.repeated = core
}

// recallWeekday adds what is particular to this day of the week.
func (d *diary) recallWeekday(slot int, p *precedent) {
	last, lastOdd := d.read(7, slot)
	before, beforeOdd := d.read(14, slot)
	if !known(last) || !known(before) {
		p.repeated.cover(last)
		p.repeated.cover(before)
		return
	}
	if lastOdd && !beforeOdd {
		p.repeated.cover(before)
	}
	p.typical = medianOfThree(p.typical, last, before)
	p.repeated.cover(p.typical)
}
