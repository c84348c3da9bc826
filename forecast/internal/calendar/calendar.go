// Package calendar is the only place that knows local time, clock changes,
// holidays and rest days. A step is named by its index: Unix seconds divided
// by the step's length. A day is named by its local days since 1970-01-01.
package calendar

import (
	"math"
	"time"
)

// Lengths of the seasons, in seconds.
const (
	Hour = 3600
	Day  = 24 * Hour
	Week = 7 * Day
)

// Moment is a step as a local clock shows it.
type Moment struct {
	Day     int64        // local days since 1970-01-01
	Second  int          // since local midnight
	Weekday time.Weekday // on a holiday, the last day of the weekend
	dayOff
}

// dayOff is a struct of its own because the compiler keeps at most four fields in registers.
type dayOff struct{ Holiday, rest bool }

// Weekend reports whether the moment is on a holiday or in the series' weekend.
func (m Moment) Weekend() bool { return m.rest }

// Calendar belongs to one series, whose weekend it learns. It serves one
// goroutine. Copy the value to hand it to another.
type Calendar struct {
	step     int64
	zone     *time.Location
	holidays map[int64]bool
	// Two spans, because forecasts look across a clock change while
	// observations are still before it.
	spans [2]zoneSpan

	weekend Weekdays
	recent  recentDays
}

type zoneSpan struct{ from, until, offset int64 }

// New returns a Calendar. Only the year, month and day of each holiday count.
func New(step time.Duration, zone *time.Location, holidays []time.Time) Calendar {
	c := Calendar{step: int64(step / time.Second), zone: zone, weekend: usualWeekend}
	if len(holidays) > 0 {
		c.holidays = make(map[int64]bool, len(holidays))
	}
	for _, date := range holidays {
		year, month, day := date.Date()
		c.holidays[time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()/Day] = true
	}
	return c
}

// Step returns the length of a step in seconds.
func (c *Calendar) Step() int { return int(c.step) }

// Steps returns how many steps cover the given seconds, and at least 1.
func (c *Calendar) Steps(seconds int) int { return max(1, (seconds+c.Step()-1)/c.Step()) }

// At returns the local time of a step.
func (c *Calendar) At(index int64) Moment {
	unix := index * c.step
	// Counting from a Sunday long before 1970 keeps the time positive, and unsigned division is quicker.
	const daysBefore = int64(time.Thursday) + 7*1_000_000
	local := uint64(unix + c.offset(unix) + daysBefore*Day)
	day := int64(local/Day) - daysBefore
	m := Moment{Day: day, Second: int(local % Day), Weekday: time.Weekday(uint32(local/Day) % 7)}
	m.rest = c.weekend.Has(m.Weekday)
	if c.holiday(day) {
		m.Weekday, m.Holiday, m.rest = c.weekend.last(), true, true
	}
	return m
}

func (c *Calendar) holiday(day int64) bool { return c.holidays != nil && c.holidays[day] }

// Offset returns the seconds by which the local clock is ahead of UTC at a step.
func (c *Calendar) Offset(index int64) int { return int(c.offset(index * c.step)) }

// ClockChange returns the seconds by which the clocks went forward between two
// steps. People follow such a change, but a job that is scheduled in UTC does not.
func (c *Calendar) ClockChange(from, to int64) int { return c.Offset(to) - c.Offset(from) }

func (c *Calendar) offset(unix int64) int64 {
	for i := range c.spans {
		if s := &c.spans[i]; s.from <= unix && unix < s.until {
			return s.offset
		}
	}
	t := time.Unix(unix, 0).In(c.zone)
	_, offset := t.Zone()
	span := zoneSpan{from: math.MinInt64, until: math.MaxInt64, offset: int64(offset)}
	from, until := t.ZoneBounds()
	if !from.IsZero() {
		span.from = from.Unix()
	}
	if !until.IsZero() {
		span.until = until.Unix()
	}
	c.spans[1], c.spans[0] = c.spans[0], span
	return span.offset
}
