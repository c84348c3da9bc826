package anomaly

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// distinctShare is how far Saturday must be from midweek to show what a weekend looks like.
const distinctShare = 0.2

// restsOn reports whether a day belongs to the weekend of this series. Where
// people rest on Friday and work on Sunday, the last weeks show it.
func (d *diary) restsOn(m calendar.Moment) bool {
	if m.Holiday || m.Weekday != time.Friday && m.Weekday != time.Sunday {
		return m.Weekend()
	}
	// The ages of the Saturday and the Wednesday next to this weekday.
	saturday, wednesday := -1, 2
	if m.Weekday == time.Sunday {
		saturday, wednesday = 1, -3
	}
	swapped := false
	for _, age := range [...]int{7, 14} {
		own, rest, work := d.meanOf(age), d.meanOf(age+saturday), d.meanOf(age+wednesday)
		if !numeric.Known(own + rest + work) {
			continue
		}
		usual, other := work, rest
		if m.Weekend() {
			usual, other = rest, work
		}
		if swapped = math.Abs(rest-work) > distinctShare*math.Abs(work) && 2*math.Abs(own-other) < math.Abs(own-usual); !swapped {
			break
		}
	}
	return m.Weekend() != swapped
}

// meanOf is the mean of a past day, or NaN unless most of it was seen. A day
// too old for the diary is stood in for by the same weekday a week later.
func (d *diary) meanOf(age int) float64 {
	if age >= diaryDays {
		age -= 7
	}
	p := d.back(age)
	if p == nil {
		return math.NaN()
	}
	sum, seen := 0.0, 0
	for _, slot := range p.slots {
		if v := slot.value(); numeric.Known(v) {
			sum, seen = sum+v, seen+1
		}
	}
	if 4*seen < 3*len(p.slots) {
		return math.NaN()
	}
	return p.base + sum/float64(seen)
}

// sortDay settles which kind of day today is, and so was this weekday in past weeks.
func (d *diary) sortDay(m calendar.Moment) {
	weekend := d.restsOn(m)
	d.pages[d.today].weekend = weekend
	for _, age := range [...]int{7, 14} {
		if p := d.back(age); p != nil && !m.Holiday {
			p.weekend = weekend
		}
	}
}
