package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	diaryDays    = 15 // today, and the same weekday twice before
	shortestSlot = 300
	noDay        = math.MinInt32
	trendDays    = 7
)

// page is one local day of a diary.
type page struct {
	day     int64
	weekend bool
	base    float64  // what the slots are differences from
	slots   []packed // marked where the flag was up
	// Of the differences from the day before: their sum, the sum of their signs, and their number.
	rise, lead, rises float64
}

// meanRise is 0 unless most of the day bears it out: a few bursts are no trend.
func (p *page) meanRise() float64 {
	const leastLead = 0.25
	if math.Copysign(1, p.rise)*p.lead < leastLead*p.rises {
		return 0
	}
	return p.rise / p.rises
}

// diary holds the mean of each slot of the last two weeks, by the local clock.
type diary struct {
	slotSeconds int
	slotSteps   int
	pages       [diaryDays]page
	today       int     // index into pages
	slope       float64 // the steady trend, per day
	clock       clock
	lag         int // in slots: while it is set, days before a change are read by their own clock
}

func newDiary(step int) diary {
	steps := (shortestSlot + step - 1) / step
	d := diary{slotSeconds: steps * step, slotSteps: steps}
	perDay := (calendar.Day + d.slotSeconds - 1) / d.slotSeconds
	slots := make([]packed, diaryDays*perDay)
	for i := range d.pages {
		d.pages[i] = page{day: noDay, slots: slots[i*perDay : (i+1)*perDay]}
	}
	return d
}

// turnTo makes the moment's day the present one.
func (d *diary) turnTo(m calendar.Moment) {
	d.today = numeric.Wrap(m.Day, diaryDays)
	p := &d.pages[d.today]
	if p.day == m.Day {
		return
	}
	p.day = m.Day
	p.base, p.rise, p.lead, p.rises = math.NaN(), 0, 0, 0
	for i := range p.slots {
		p.slots[i] = unknown
	}
	d.sortDay(m)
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
	return d.readPage(p, age, slot)
}

func (d *diary) readPage(p *page, age, slot int) (value float64, flagged bool) {
	if d.lag != 0 && p.day < d.clock.changed {
		slot = numeric.Wrap(int64(slot-d.lag), len(p.slots))
	}
	return p.base + p.slots[slot].value() + d.slope*float64(age), p.slots[slot].marked()
}

// write records one of today's slots. level is any value typical of the series.
func (d *diary) write(slot int, mean, level float64, flagged bool) {
	p := &d.pages[d.today]
	if !numeric.Known(p.base) {
		p.base = level
	}
	p.slots[slot] = pack(mean - p.base)
	if flagged {
		p.slots[slot] |= markBit
	}
	last := d.back(1)
	if last == nil || last.weekend != p.weekend {
		return
	}
	if before, _ := d.readPage(last, 1, slot); numeric.Known(before) {
		rise := mean - before + d.slope
		p.rise += rise
		p.rises++
		if math.Abs(rise) > packingError*math.Abs(mean-last.base) {
			p.lead += math.Copysign(1, rise)
		}
	}
}

// steadySlope is the least daily change on which the last week agrees, so that
// neither a step nor a few days of drift pass for a trend.
func (d *diary) steadySlope() float64 {
	var rises ranked
	for age := 0; age < diaryDays && rises.n < trendDays; age++ {
		if p := d.back(age); p != nil && p.rises > 0 {
			rises.add(p.meanRise())
		}
	}
	if rises.n == 0 {
		return 0
	}
	agreed := rises.core()
	return numeric.Clamp(0, agreed.low, agreed.high)
}

// place is a slot of a local day.
type place struct {
	day  int64
	slot int
}

// rescale moves the slots before a change of level along a line. Those since
// are marked as odd, or as ordinary.
func (d *diary) rescale(to line, change place, odd bool) {
	for age := range diaryDays {
		p := d.back(age)
		if p == nil || !numeric.Known(p.base) {
			continue
		}
		if p.day < change.day {
			p.base, p.rise = to.at(p.base), p.rise*to.gain
		} else {
			p.rise, p.lead, p.rises = 0, 0, 0
		}
		for i, slot := range p.slots {
			switch {
			case p.day < change.day:
				p.slots[i] = pack(to.gain*slot.value()) | slot&markBit
			case p.day == change.day && i < change.slot:
				// One page cannot hold both levels precisely, and this part is the less useful.
				p.slots[i] = unknown
			case odd:
				p.slots[i] |= markBit
			default:
				p.slots[i] &^= markBit
			}
		}
	}
	d.slope *= to.gain
}

// rangeBefore spans a slot on the days of today's kind before the given one.
func (d *diary) rangeBefore(day int64, slot int) span {
	seen := nothing()
	for i := range d.pages {
		if p := &d.pages[i]; p.day < day && p.weekend == d.pages[d.today].weekend && p.day > day-diaryDays {
			seen.cover(p.base + p.slots[slot].value())
		}
	}
	return seen
}
