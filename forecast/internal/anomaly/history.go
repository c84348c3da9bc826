package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

var noRise = float32(math.NaN())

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

// row returns the index of the day of the given age, and whether the table has that day.
func (h *history) row(age int) (row int, ok bool) {
	if row = h.today - age; row < 0 {
		row += tableDays
	}
	return row, int64(h.rows[row].day) == h.day-int64(age)
}

// read returns a past slot, carried along the trend to today, or NaN.
func (h *history) read(age, slot int) (value float64, flagged bool) {
	row, ok := h.row(age)
	if !ok {
		return math.NaN(), false
	}
	if h.lag != 0 && age > h.sinceJump {
		slot = numeric.Wrap(int64(slot-h.lag), h.slots)
	}
	value, flagged = h.get(row, max(0, min(slot, h.slots-1)))
	return h.level.at(value + h.slope*float64(age)), flagged
}

func (h *history) value(age, slot int) float64 {
	value, _ := h.read(age, slot)
	return value
}

// write records one of today's slots. near is any value typical of the series.
func (h *history) write(slot int, mean, near float64, flagged bool) {
	if _, ok := h.row(0); !ok {
		h.rows[h.today] = row{day: int32(h.day), base: h.level.undo(near), unit: tiniest * tiniest, rise: noRise}
		for slot := range h.slots {
			h.set(h.today, slot, math.NaN(), false)
		}
	}
	h.set(h.today, slot, h.level.undo(mean), flagged)
}

// steadySlope is the least daily change on which the last week agrees, so that
// neither a step nor a few days of drift pass for a trend.
func (h *history) steadySlope() float64 {
	last, hasLast := h.row(1)
	if before, ok := h.row(2); ok && hasLast && h.rested(1) == h.rested(2) {
		h.rows[last].rise = float32(h.meanRise(before, last))
	}
	var rises ranked
	for age := 1; age < tableDays && rises.n < daysToWeigh; age++ {
		if row, ok := h.row(age); ok {
			rises.add(float64(h.rows[row].rise))
		}
	}
	if rises.n == 0 {
		return 0
	}
	agreed := rises.core()
	return numeric.Clamp(0, agreed.low, agreed.high)
}

// meanRise from one row to another is 0 unless most of the day bears it out: a few bursts are no trend.
func (h *history) meanRise(from, to int) float64 {
	var sum, lead, count float64
	for slot := range h.slots {
		before, _ := h.get(from, slot)
		after, _ := h.get(to, slot)
		if rise := after - before; numeric.Known(rise) {
			sum, count = sum+rise, count+1
			if math.Abs(rise) > packingError*math.Abs(after-h.rows[to].base) {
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
	for age := 0; lastSlots > 0 && age < tableDays; age, slot = age+1, h.slots-1 {
		for row, ok := h.row(age); slot >= 0 && lastSlots > 0; slot, lastSlots = slot-1, lastSlots-1 {
			if ok {
				value, _ := h.get(row, slot)
				h.set(row, slot, moved.undo(h.level.at(value)), flagged)
				h.rows[row].rise = noRise
			}
		}
	}
	h.level = moved
}
