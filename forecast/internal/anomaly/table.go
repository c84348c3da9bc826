package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	tableDays    = 15 // today, and the same weekday twice before
	shortestSlot = 300
	noDay        = math.MinInt32
)

// row is one local day of a dayTable.
type row struct {
	day   int64
	base  float64  // what the slots are differences from
	rise  float64  // since the day before, if that was of the same kind; else NaN
	slots []packed // marked where the flag was up
}

func (r *row) set(slot int, value float64, flagged bool) {
	if r.slots[slot] = pack(value - r.base); flagged {
		r.slots[slot] |= markBit
	}
}

// dayTable holds the mean of each slot of the last two weeks, by the local clock.
type dayTable struct {
	slotSeconds int
	rows        [tableDays]row
}

func newDayTable(step int) *dayTable {
	t := &dayTable{slotSeconds: (shortestSlot + step - 1) / step * step}
	perDay := (calendar.Day + t.slotSeconds - 1) / t.slotSeconds
	for i := range t.rows {
		t.rows[i] = row{day: noDay, slots: make([]packed, perDay)} // apart, they fit the allocator's sizes
	}
	return t
}

// history reads and writes a dayTable as seen from one day.
type history struct {
	*dayTable
	day   int64
	date  calendar.MonthDay
	today int // the index of its row
	rests int // a bit for each age at which the day is a rest day
	// level maps the table's values to the present level, so that a change of level rewrites nothing.
	level line
	slope float64 // the steady trend per day, in the table's values
	// The clocks went forward by jump slots, sinceJump days ago. While lag is
	// set, the days before that are read by their own clock.
	jump, sinceJump, lag int
}

// turnTo makes the day of a step the present one.
func (h *history) turnTo(cal *calendar.Calendar, index int64, m calendar.Moment) {
	h.day, h.today, h.rests, h.jump = m.Day, numeric.Wrap(m.Day, tableDays), 0, 0
	h.date = cal.MonthDay(m.Day)
	step := int64(cal.Step())
	noon := index*step + int64(calendar.Day/2-m.Second)
	for age := range tableDays {
		if cal.Rests(m.Day - int64(age)) {
			h.rests |= 1 << age
		}
		if change := cal.ClockChange((noon-int64(age)*calendar.Day)/step, noon/step); change != 0 && h.jump == 0 {
			h.jump, h.sinceJump = int(math.Round(float64(change)/float64(h.slotSeconds))), age-1
		}
	}
}

func (h *history) rested(age int) bool { return h.rests>>age&1 == 1 }

// row returns the day of the given age, or nil.
func (h *history) row(age int) *row {
	i := h.today - age
	if i < 0 {
		i += tableDays
	}
	if r := &h.rows[i]; r.day == h.day-int64(age) {
		return r
	}
	return nil
}

// read returns a past slot, carried along the trend to today, or NaN.
func (h *history) read(age, slot int) (value float64, flagged bool) {
	r := h.row(age)
	if r == nil {
		return math.NaN(), false
	}
	if h.lag != 0 && age > h.sinceJump {
		slot = numeric.Wrap(int64(slot-h.lag), len(r.slots))
	}
	cell := r.slots[max(0, min(slot, len(r.slots)-1))]
	return h.level.at(r.base + cell.value() + h.slope*float64(age)), cell.marked()
}

func (h *history) value(age, slot int) float64 {
	value, _ := h.read(age, slot)
	return value
}

// write records one of today's slots. near is any value typical of the series.
func (h *history) write(slot int, mean, near float64, flagged bool) {
	r := &h.rows[h.today]
	if r.day != h.day {
		r.day, r.base, r.rise = h.day, h.level.undo(near), math.NaN()
		for i := range r.slots {
			r.slots[i] = unknown
		}
	}
	r.set(slot, h.level.undo(mean), flagged)
}

// extent spans all that the last week did.
func (h *history) extent() span {
	all := nothing()
	for age := 1; age <= 7; age++ {
		if r := h.row(age); r != nil {
			for slot := range r.slots {
				all.cover(h.value(age, slot))
			}
		}
	}
	return all
}

// steadySlope is the least daily change on which the last week agrees, so that
// neither a step nor a few days of drift pass for a trend.
func (h *history) steadySlope() float64 {
	if last, before := h.row(1), h.row(2); last != nil && before != nil && h.rested(1) == h.rested(2) {
		last.rise = meanRise(before, last)
	}
	var rises ranked
	for age := 1; age < tableDays && rises.n < daysToWeigh; age++ {
		if r := h.row(age); r != nil {
			rises.add(r.rise)
		}
	}
	if rises.n == 0 {
		return 0
	}
	agreed := rises.core()
	return numeric.Clamp(0, agreed.low, agreed.high)
}

// meanRise is 0 unless most of the day bears it out: a few bursts are no trend.
func meanRise(from, to *row) float64 {
	var sum, lead, count float64
	for i, cell := range to.slots {
		if rise := to.base - from.base + cell.value() - from.slots[i].value(); numeric.Known(rise) {
			sum, count = sum+rise, count+1
			if math.Abs(rise) > packingError*math.Abs(cell.value()) {
				lead += math.Copysign(1, rise)
			}
		}
	}
	if 4*math.Copysign(1, sum)*lead < count {
		return 0
	}
	return sum / count
}

// moveLevel maps all earlier days along a line, but for the last slots up to the
// given one. Those keep their values, and are marked as flagged or as ordinary.
func (h *history) moveLevel(change line, slot, lastSlots int, flagged bool) {
	moved := change.after(h.level)
	for age := 0; lastSlots > 0 && age < tableDays; age, slot = age+1, len(h.rows[0].slots)-1 {
		for r := h.row(age); slot >= 0 && lastSlots > 0; slot, lastSlots = slot-1, lastSlots-1 {
			if r != nil {
				r.set(slot, moved.undo(h.level.at(r.base+r.slots[slot].value())), flagged)
				r.rise = math.NaN()
			}
		}
	}
	h.level = moved
}
