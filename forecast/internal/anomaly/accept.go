package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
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
	since   place
	flat    float64
	matches int // samples in a row that were at the former level
	// trial is for how many more samples a return may prove to have been a brief
	// visit. Until then, back leads to the level that was left.
	trial int
}

// acceptLasting ends an incident that has lasted long enough to be the new
// normal: a day, or less if it is mild or there was little history before it.
func (d *Detector) acceptLasting(s *sample) {
	in, n := &d.incident, &d.normal
	before := d.samples - in.length
	switch {
	case max(in.grace[above], in.grace[below]) < d.pace.calm:
		return // it may be over
	case before < d.pace.day && in.length >= max(before/4, d.cal.Steps(youngHold), 2*d.pace.calm):
		n.offset = s.value - n.centre
	case in.length >= d.longestHold():
		change := in.change(3 * n.noise)
		n.rescale(change, in.since, false)
		d.former = former{back: change.inverse(), since: in.since, flat: n.flat}
		n.flat = change.at(n.flat)
	default:
		return
	}
	if n.noise > 0 && in.changes > n.noise {
		rougher := min(in.changes/n.noise, 1/leastShare)
		d.records.stretch(rougher)
		if in.length >= d.pace.day {
			d.hours.stretch(rougher) // less than a day may have been just the rough hours
		}
	}
	n.noise = max(n.noise, in.changes)
	d.records.admit(driftGauge, in.peaks[driftGauge])
	d.records.admit(lullGauge, in.peaks[lullGauge])
	d.closeIncident()
}

// longestHold is how many samples the present incident may last.
func (d *Detector) longestHold() int {
	in := &d.incident
	moved := math.Abs(in.meanSeen-in.meanExpected) / numeric.Larger(math.Abs(in.meanExpected), tiniest)
	seconds := max(shortestHold, holdHours*calendar.Hour*in.severity, calendar.Day*moved/fullHold)
	return min(d.pace.day, max(2*d.pace.calm, d.cal.Steps(int(min(seconds, calendar.Day)))))
}

// returned reports whether a value is just the former level again,
// as after a rollback or a long outage, and goes back to that level if it stays.
func (d *Detector) returned(s *sample, learn bool) bool {
	f, n := &d.former, &d.normal
	if f.back.gain == 0 || n.day-f.since.day > returnDays {
		return false
	}
	apart, onTrial := math.Abs(s.deviation), f.trial > 0
	if onTrial {
		if f.trial--; f.trial == 0 {
			*f = former{}
			return false
		}
		apart = math.Abs(s.value - s.expected) // the last days keep that level in the usual range
	}
	if s.value >= 0 && s.value < quietestWeekend*s.usual.low {
		return false // an outage, even for a service that was not running a week ago
	}
	size := math.Abs(f.back.over(n.diary.rangeBefore(f.since.day, n.slot)).beyond(s.value))
	// Days that differ much hold nearly any value, so going back must also bring the expected one nearer.
	nearer := math.Abs(f.back.at(s.expected)-s.value) < math.Abs(s.expected-s.value)
	if apart < s.least || size > apart/3 || !nearer {
		f.matches = 0
		return false
	}
	if f.matches++; f.matches < d.pace.calm && d.incident.open {
		return false // an incident may only be passing through
	}
	if f.matches >= d.pace.calm && learn {
		n.rescale(f.back, f.since, !onTrial)
		// The noise falls with the level, which is no lull.
		d.records.admit(lullGauge, [sides]float32{below: float32(1 - f.back.gain)})
		n.flat, *f = f.flat, former{back: f.back.inverse(), since: f.since, flat: n.flat}
		if !onTrial {
			f.trial = d.cal.Steps(shortestHold) + d.pace.calm
		}
	}
	d.incident, d.meter.readings = incident{}, dials{}
	return true
}
