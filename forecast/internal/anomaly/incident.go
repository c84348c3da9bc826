package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// An incident is over after clearSeconds of calm, within these bounds.
	clearSeconds, fewestClearSteps, mostClearSteps = 2400, 3, 8
	// briefSeconds is the longest that a drop to near zero lasts and is still a dip, not an outage.
	briefSeconds = 1800
	// longestShutdown is the longest time near zero, in seconds, that can be part of a daily schedule.
	longestShutdown = 18 * calendar.Hour
	// Outages leave no peaks until two weeks have had oftenDown of them.
	oftenDown = 4
	// holdShare is the part of a usual peak that keeps a raised flag up.
	holdShare = 0.75
)

// incident is the time from the raising of the flag to its clearing.
type incident struct {
	open        bool
	start       int64
	holdSteps   [sides]int // the number of samples for which each side stays flagged
	length      int        // in samples learnt from
	down        int        // samples in a row that were near zero
	height      float64    // the most that it was above the expected value
	lost        float64    // about the load that they lack
	outage      bool       // it has been down for longer than a dip
	drifting    bool       // a slow drift opened it
	peaksBefore extremes
	moments
}

// moments are running means over an incident, and the moments of its expected and its observed values.
type moments struct {
	count, score, change                         float64
	meanExpected, meanSeen, variance, covariance float64
}

func (m *moments) add(centre, score float64, s *sample) {
	m.count++
	m.score += (score - m.score) / m.count
	if m.count > 1 { // the first change is the jump into the incident
		m.change += (s.change - m.change) / (m.count - 1)
	}
	surprise := centre - m.meanExpected
	m.meanExpected += surprise / m.count
	m.meanSeen += (s.value - m.meanSeen) / m.count
	m.variance += surprise * (centre - m.meanExpected)
	m.covariance += surprise * (s.value - m.meanSeen)
}

// ratio is the factor from what was expected to what was seen, or 1 if there is none to speak of.
func (m *moments) ratio() float64 {
	if ratio := m.meanSeen / m.meanExpected; ratio >= 0 && ratio < 1/leastShare {
		return ratio
	}
	return 1
}

// sustain counts holdSteps down, and renews them on a side that is still abnormal.
func (d *Detector) sustain(s *sample, matters bool, score float64) {
	in := &d.incident
	in.holdSteps = [sides]int{max(0, in.holdSteps[above]-1), max(0, in.holdSteps[below]-1)}
	if !s.suspect {
		d.followOutage(s)
		in.height = numeric.Larger(s.value-s.expected, in.height)
		in.add(d.baseline.centre, score, s)
	}
	side, _ := sideOf(s.value - s.expected)
	switch {
	case in.down > 0 && (matters || in.outage):
		in.holdSteps[below] = d.clearSteps
	case matters && (score >= 1 || d.persists(s)):
		in.holdSteps[side] = d.clearSteps
	}
}

// followOutage counts the samples near zero. An outage also lasts through
// hours in which nothing was expected, since they cannot show a recovery.
func (d *Detector) followOutage(s *sample) {
	in := &d.incident
	down := s.excess < 0 && s.value < nearZero*s.expected
	if in.lost = numeric.Larger(in.meanExpected, in.lost); in.down > 0 && s.value <= nearZero*in.lost {
		down = s.expected > max(2*s.value, leastShare*in.lost) || in.down > 2*d.cal.Steps(briefSeconds) && s.value <= 2*in.meanSeen
	}
	if down = down && !d.negative; down && in.down == 0 || !down && in.down >= d.clearSteps {
		in.moments, in.lost, in.length = moments{}, 0, min(in.length, d.clearSteps) // they say nothing of the level that follows
	}
	if in.down++; !down {
		in.down = 0
	}
	in.outage = in.outage || in.down > max(2, d.cal.Steps(briefSeconds))
}

// persists reports whether a value still bears the incident out, though it might not have opened one.
func (d *Detector) persists(s *sample) bool {
	in := &d.incident
	odd := in.ratio() * s.expected
	atItsLevel := in.count > 2 && math.Abs(s.value-odd) < math.Abs(odd-s.expected)/3
	side, excess := sideOf(s.excess)
	if excess == 0 || math.Abs(s.miss) < s.least {
		return atItsLevel && d.baseline.job.overdue() // or a daily job would end every long incident
	}
	// Half the load is an incident at night too, when it is within the noise of the day.
	return atItsLevel && math.Abs(s.miss) > min(s.scale/2, 3*s.noise) || excess > holdShare*s.scale*max(d.peaks.of(excessSignal, side, medianPeak), 1.2)
}

func (d *Detector) closeIncident() {
	if d.incident.outage {
		if d.outages++; d.outages < oftenDown && d.samples-d.incident.length > 2*d.day {
			d.peaks.present = d.incident.peaksBefore
		}
	}
	d.peaks.rank()
	d.incident = incident{}
	d.signals.forget()
}

const (
	// An incident is the new level after a day. A mild one is sooner, but not before shortestHold seconds.
	shortestHold = 6 * calendar.Hour
	// youngHold is the least time, in seconds, that an incident may last on the first day.
	youngHold = 900
	// returnSeconds is how long a return to the former level raises no flag.
	returnSeconds = calendar.Week
)

// acceptLasting ends an incident that has lasted long enough to be the new
// normal. One that is near zero never has.
func (d *Detector) acceptLasting(index int64, s *sample) {
	in := &d.incident
	moved := math.Abs(in.meanSeen-in.meanExpected) / (math.Abs(in.meanExpected) + tiniest)
	hold := numeric.Clamp(calendar.Day*max(in.score/16, moved/0.7), shortestHold, calendar.Day)
	switch before := d.samples - in.length; {
	case in.down > 0 || in.ratio() < nearZero && !d.negative || max(in.holdSteps[above], in.holdSteps[below]) < d.clearSteps:
	case before < d.day && in.length >= max(before/4, d.cal.Steps(youngHold), 2*d.clearSteps):
		d.baseline.offset = s.value - d.baseline.centre
		d.closeIncident()
	case in.length >= min(d.day, max(2*d.clearSteps, d.cal.Steps(int(hold)))):
		d.Accept(index)
	}
}
