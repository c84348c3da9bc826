package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	// shortestHold is how long, in seconds, even a mild incident may last.
	shortestHold = 6 * calendar.Hour
	// youngHold is the same on the first day.
	youngHold = 900
	// returnDays is how long a return to the former level raises no flag.
	returnDays = 7
)

// former is the way back from the last change of level.
type former struct {
	back    line // its gain is 0 if there is none
	day     int64
	flat    float64
	matches int // samples in a row that were at the former level
}

// acceptLasting ends an incident that has lasted long enough to be the new
// normal: a day, or less if it is mild or there was little history before it.
func (d *Detector) acceptLasting(s *sample) {
	in, n := &d.incident, &d.normal
	before := d.samples - in.length
	switch {
	case in.length >= d.pace.day:
		change := in.change()
		n.rescale(change)
		d.former = former{back: change.inverse(), day: n.day, flat: n.flat}
		n.flat = in.meanSeen
	case before < d.pace.day && in.length >= max(before/4, d.cal.Steps(youngHold), 2*d.pace.calm):
		n.offset = s.value - n.centre
	case in.length > 2*d.pace.calm && float64(in.length*d.cal.Step()) >= max(shortestHold, holdHours*calendar.Hour*in.severity):
		n.offset = in.meanSeen - in.meanExpected
		d.records.allowDrift(n.offset)
	default:
		return
	}
	if n.noise > 0 && in.changes > n.noise {
		d.records.stretch(min(in.changes/n.noise, 1/leastShare))
	}
	n.noise = max(n.noise, in.changes)
	d.records.fresh[lullGauge] = in.peaks[lullGauge]
	d.records.settle(d.records.block)
	d.closeIncident()
}

// returned reports whether an abnormal value is just the former level again,
// as after a rollback or a long outage, and goes back to that level if it stays.
func (d *Detector) returned(s *sample, t *thresholds, learn bool) bool {
	f, n := &d.former, &d.normal
	if f.back.gain == 0 || n.day-f.day > returnDays {
		return false
	}
	days := int(n.day-f.day) + 1
	side, size := sideOf(f.back.over(n.diary.rangeBefore(days, n.slot)).beyond(s.value))
	if size > t[pointGauge][side] || size >= math.Abs(s.deviation) {
		f.matches = 0
		return false
	}
	if f.matches++; f.matches >= d.pace.calm && learn {
		n.diary.erase(days)
		n.rescale(f.back)
		n.flat = f.flat
		*f = former{}
	}
	return true
}
