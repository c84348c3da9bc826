package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// An hour stands out if it is this many usual changes away from the weeks around it.
	leastExcess = 4
	// The same place in the month before lies this many days back.
	shortestMonth, longestMonth = 24, 36
)

// month finds the hours that stood out on the same day of each earlier month.
type month struct {
	root, count float64 // the mean square root of an hour's change from the week before

	// The answers for an even and an odd hour, until the next hour is stored.
	asked [2]struct {
		position int64
		weekend  calendar.Weekdays
		excess   float64
	}
}

func (m *month) learn(weeks *table) {
	m.asked[0].position, m.asked[1].position = math.MinInt64, math.MinInt64
	before, _ := weeks.cell(weeks.open - int64(weeks.slots))
	if change := math.Abs(float64(weeks.mean() - before)); numeric.Known(change) {
		m.count++
		m.root += numeric.Rate(m.count, 4*float64(weeks.slots)) * (math.Sqrt(change) - m.root)
	}
}

func (m *month) state(c *codec.Codec) { c.Float(&m.root, &m.count) }

// samePlace lists the ways in which two days can have the same place in their months.
var samePlace = [...]func(a, b calendar.MonthDay) bool{
	func(a, b calendar.MonthDay) bool { return a.Day == b.Day },
	func(a, b calendar.MonthDay) bool { return a.Left == b.Left && a.Left < 3 },
	func(a, b calendar.MonthDay) bool { return a.FirstWorkday && b.FirstWorkday },
	func(a, b calendar.MonthDay) bool { return a.LastWorkday && b.LastWorkday },
}

// Monthly returns what the day of the month adds at a step, which is mostly 0.
func (d *Days) Monthly(when calendar.Moment) float64 {
	if d.month.count == 0 {
		return 0
	}
	at := position(when, d.hours)
	asked := &d.month.asked[at&1]
	if at != asked.position || asked.weekend != d.calendar.Weekend() {
		asked.position, asked.weekend, asked.excess = at, d.calendar.Weekend(), d.monthly(when.Day, at-when.Day*int64(d.hours))
	}
	return asked.excess
}

// monthly is the excess that at least two months, and all that are remembered, agree on.
func (d *Days) monthly(day, hour int64) (excess float64) {
	threshold := leastExcess * d.month.root * d.month.root
	if !d.anyStandsOut(day, hour, threshold) {
		return 0
	}
	today := d.calendar.MonthDay(day)
	for _, same := range samePlace {
		if !same(today, today) {
			continue
		}
		lowest, highest, months := math.Inf(1), math.Inf(-1), 0
		for earlier := day; months == 0 || lowest > threshold || highest < -threshold; months++ {
			earlier = d.monthBefore(earlier, today, same)
			e := d.excess(earlier*int64(d.hours) + hour)
			if !numeric.Known(e) {
				if agreed := numeric.Clamp(0, lowest, highest); months >= 2 && math.Abs(agreed) > math.Abs(excess) {
					excess = agreed
				}
				break
			}
			lowest, highest = min(lowest, e), max(highest, e)
		}
	}
	return excess
}

// anyStandsOut spares nearly all hours the calendar's work.
func (d *Days) anyStandsOut(day, hour int64, threshold float64) bool {
	for back := int64(shortestMonth); back <= longestMonth; back++ {
		if value, base := d.weeks.cell((day-back)*int64(d.hours) + hour); math.Abs(float64(value-base)) > threshold {
			return true
		}
	}
	return false
}

// monthBefore returns the last day before one that has the same place, skipping a month that has none.
func (d *Days) monthBefore(day int64, place calendar.MonthDay, same func(a, b calendar.MonthDay) bool) int64 {
	earlier := day - shortestMonth
	for earlier > day-2*longestMonth && !same(place, d.calendar.MonthDay(earlier)) {
		earlier--
	}
	return earlier
}

// excess is how far an hour was from the same hour of the weeks around it.
func (d *Days) excess(position int64) float64 {
	var buffer [4]float64
	around := buffer[:0]
	for _, weeks := range [...]int64{-2, -1, 1, 2} {
		if v, _ := d.weeks.cell(position + weeks*int64(d.weeks.slots)); known(v) {
			around = append(around, float64(v))
		}
	}
	value, _ := d.weeks.cell(position)
	return float64(value) - numeric.Median(around)
}

// HasMonth reports whether the day of the month adds anything in the coming month.
func (d *Days) HasMonth() bool {
	hours := int64(d.hours)
	for at := d.weeks.open; at < d.weeks.open+31*hours && d.month.count > 0; at++ {
		if d.monthly(at/hours, at%hours) != 0 {
			return true
		}
	}
	return false
}
