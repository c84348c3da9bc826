package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// clock remembers the last change to or from summer time. People follow it, but
// a job that is scheduled in UTC does not, and one series often holds both.
type clock struct {
	offset  int   // of local time from UTC, in seconds
	changed int64 // the first day on the present clock
	slots   int   // by which it jumped; 0 once the diary holds no day from before
}

// setClock takes a moment and its Unix time.
func (d *diary) setClock(m calendar.Moment, unix int64) {
	c := &d.clock
	if offset := int(m.Day*calendar.Day-unix) + m.Second; offset != c.offset {
		*c = clock{offset: offset, changed: m.Day, slots: int(math.Round(float64(offset-c.offset) / float64(d.slotSeconds)))}
	}
	if m.Day-c.changed >= diaryDays-1 || d.pages[d.today].day == noDay {
		c.slots = 0
	}
}

// unsettled reports whether the clock changed in the last few days.
func (c *clock) unsettled(day int64) bool { return c.slots != 0 && day-c.changed < settledDays }

// recallOnEitherClock is recall that also allows for the former clock, unless a
// day since the change has shown that the slot keeps the local one.
func (d *diary) recallOnEitherClock(slot int, flat, chance float64, holiday bool) precedent {
	p, lead := d.recall(slot, flat, chance, holiday), d.localLead(slot, chance)
	if lead > chance/2 {
		return p
	}
	d.lag = d.clock.slots
	other := d.recall(slot, flat, chance, holiday)
	d.lag = 0
	if lead < -chance/2 {
		p, other = other, p
	}
	p.allow(other.anchor.low)
	p.allow(other.anchor.high)
	p.seen.join(other.seen)
	return p
}

// localLead is how much nearer a day since the change came to the week before it
// by the local clock than by the former one. It is 0 or NaN if no day can tell.
func (d *diary) localLead(slot int, chance float64) float64 {
	today := &d.pages[d.today]
	sinceChange := int(today.day - d.clock.changed)
	for age := min(sinceChange, 7); age > max(0, sinceChange-7); age-- {
		since, flagged := d.read(age, slot)
		if !numeric.Known(since) || flagged || d.back(age).weekend != today.weekend {
			continue
		}
		same, moved := d.readByBothClocks(age+7, slot)
		if a, b := d.readByBothClocks(7, slot); age < 7 && math.Abs(a-b) > 2*math.Abs(same-moved)+chance {
			return 0 // a weekly job, of which other days say nothing
		}
		return math.Abs(since-moved) - math.Abs(since-same)
	}
	return 0
}

func (d *diary) readByBothClocks(age, slot int) (local, former float64) {
	local, _ = d.read(age, slot)
	former, _ = d.read(age, numeric.Wrap(int64(slot-d.clock.slots), len(d.pages[0].slots)))
	return local, former
}
