// Package calendar places steps of the grid in local time. A step is named by
// its index: Unix seconds divided by the step's length.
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
	Weekday time.Weekday // Sunday on a holiday
	Holiday bool
}

// Weekend reports whether the moment is on a Saturday, a Sunday or a holiday.
func (m Moment) Weekend() bool { return m.Weekday == time.Saturday || m.Weekday == time.Sunday }

// Calendar caches zone look-ups, so it serves one goroutine. Copy the value to
// hand it to another.
type Calendar struct {
	step     int64
	zone     *time.Location
	holidays map[int64]bool
	// Two spans, because forecasts look across a clock change while
	// observations are still before it.
	spans [2]zoneSpan
}

type zoneSpan struct{ from, until, offset int64 }

// New returns a Calendar. Only the year, month and day of each holiday count.
func New(step time.Duration, zone *time.Location, holidays []time.Time) Calendar {
	c := Calendar{step: int64(step / time.Second), zone: zone}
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
	if c.holidays != nil && c.holidays[day] {
		m.Weekday, m.Holiday = time.Sunday, true
	}
	return m
}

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
