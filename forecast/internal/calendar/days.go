package calendar

import "time"

// Weekdays is a set, with a bit for each time.Weekday.
type Weekdays uint8

// EveryDay is the whole week.
const EveryDay Weekdays = 1<<7 - 1

const usualWeekend Weekdays = 1<<time.Saturday | 1<<time.Sunday

// Has reports whether a weekday is in the set.
func (w Weekdays) Has(day time.Weekday) bool { return w>>uint(day)&1 == 1 }

// ends returns the days of the set that are followed by a day outside it.
func (w Weekdays) ends() Weekdays { return w &^ (w>>1 | w&1<<time.Saturday) }

// last returns the day on which a weekend ends, or Sunday if there is none.
func (w Weekdays) last() time.Weekday {
	for day, ends := time.Sunday, w.ends(); day <= time.Saturday; day++ {
		if ends.Has(day) {
			return day
		}
	}
	return time.Sunday
}

// WeekdayOf returns the weekday of a day, whether or not it is a holiday.
func WeekdayOf(day int64) time.Weekday { return time.Weekday((day%7 + 7 + int64(time.Thursday)) % 7) }

// Weekend returns the weekdays on which the series rests, which may be none.
// It can change at midnight, so ask again rather than store it with a past day.
func (c *Calendar) Weekend() Weekdays { return c.weekend }

// Rests reports whether a past or future day is a holiday or in the weekend.
func (c *Calendar) Rests(day int64) bool { return c.weekend.Has(WeekdayOf(day)) || c.holiday(day) }

// MonthDay is the place of a day in its month.
type MonthDay struct {
	Month int // since January 1970
	Day   int // from 1
	Left  int // days after this one; 0 on the last day

	FirstWorkday, LastWorkday bool
}

// MonthDay places a day in its month. It costs far more than At, so keep the
// answer for the day.
func (c *Calendar) MonthDay(day int64) MonthDay {
	year, month, number := time.Unix(day*Day, 0).UTC().Date()
	length := time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
	m := MonthDay{Month: (year-1970)*12 + int(month) - 1, Day: number, Left: length - number}
	if c.workday(day) {
		m.FirstWorkday = !c.anyWorkday(day-int64(m.Day)+1, day-1)
		m.LastWorkday = !c.anyWorkday(day+1, day+int64(m.Left))
	}
	return m
}

// workday takes the usual weekend for a series that shows none: its monthly
// jobs still follow the office's week.
func (c *Calendar) workday(day int64) bool {
	return !c.Rests(day) && (c.weekend != 0 || !usualWeekend.Has(WeekdayOf(day)))
}

func (c *Calendar) anyWorkday(first, last int64) bool {
	for day := first; day <= last; day++ {
		if c.workday(day) {
			return true
		}
	}
	return false
}
