// Package anomaly says what is normal for a series now, and flags what is not.
//
// A diary of two weeks gives the range that is normal for each time of day.
// Several gauges measure the departure from that range, and the flag rises when
// one of them beats its own record by a margin. docs/anomalies.md has the method.
package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// Settings are the user's choices. None of them changes the shape of the state.
type Settings struct {
	Up, Down     bool
	MinDeviation float64
	Sensitivity  float64
}

// Verdict is the finding for one step; NaN is unknown.
type Verdict struct {
	// A single value outside Lower to Upper is abnormal.
	Expected, Lower, Upper float64
	// Score is negative below Expected. A magnitude of 1 or more is abnormal.
	Score    float64
	Abnormal bool
}

const (
	warmUpSamples = 29 // so that the thirtieth is judged
	// An incident is over after calmSeconds of calm, within these bounds.
	calmSeconds, fewestCalmSteps, mostCalmSteps = 2400, 3, 8
	// fewestBlockSteps lengthens the memory of records at long steps.
	fewestBlockSteps, longestBlock = 96, 4 * calendar.Day
	// earlyDays is the age at which the early peaks no longer count.
	earlyDays = 7
	// briefSeconds is the longest that a drop lasts and is still a dip, not an outage.
	briefSeconds = 1800
	// How often fresh peaks move towards the records, for quick and for slow gauges.
	settleSteps, slowSettleSteps = 12, 72
	// largestValue keeps differences of values within a float32.
	largestValue = 1e30
)

// pace holds the durations of the method in steps, and its rates per step.
type pace struct {
	day, calm, brief, block int
	follow, firstFollow     float64
	windows, rates          dials
}

func newPace(cal *calendar.Calendar) pace {
	step := float64(cal.Step())
	p := pace{
		day:         max(2, cal.Steps(calendar.Day)),
		calm:        min(max(fewestCalmSteps, cal.Steps(calmSeconds)), mostCalmSteps),
		brief:       max(2, cal.Steps(briefSeconds)),
		block:       cal.Steps(min(max(calendar.Day, fewestBlockSteps*cal.Step()), longestBlock)),
		follow:      min(step/followSeconds, 0.1),
		firstFollow: clamp(2*step/followSeconds, 0.1, 0.5),
		windows:     dials{1, 1, 1, max(1, shortestSlot/step), shortSteps, longSteps, max(driftSeconds/step, longSteps), jitterSteps, jitterSteps},
	}
	for g, window := range p.windows {
		p.rates[g] = 1 / window
	}
	return p
}

// Detector judges one series.
type Detector struct {
	cal      *calendar.Calendar
	settings Settings
	leniency float64 // the inverse of the sensitivity
	pace     pace

	samples    int     // learnt from so far
	lastLearnt int64   // the index of the last of them
	last       float64 // the last value
	negative   bool    // a value has been below zero
	counts     counts
	normal     normal
	hours      hours
	meter      meter
	records    records
	incident   incident
	former     former
}

// New returns a Detector that has seen nothing.
func New(cal *calendar.Calendar, settings Settings) *Detector {
	d := &Detector{
		cal: cal, settings: settings, leniency: 1, pace: newPace(cal),
		normal: normal{diary: newDiary(cal.Step()), day: noDay},
	}
	if settings.Sensitivity > 0 {
		d.leniency = 1 / settings.Sensitivity
	}
	return d
}

// Observe takes every step once, in order. The value is finite, or NaN in a
// gap. A step that is not to be learnt from is still judged.
func (d *Detector) Observe(index int64, value float64, learn bool) Verdict {
	verdict := Verdict{Expected: math.NaN(), Lower: math.NaN(), Upper: math.NaN(), Score: math.NaN()}
	s := sample{value: clamp(value, -largestValue, largestValue)}
	// Until there is anything to judge by, even a holiday is better than nothing.
	ready := d.samples >= warmUpSamples
	learn = learn || !ready
	if d.samples == 0 {
		if !known(value) {
			return verdict
		}
		d.start(index, s.value)
	}
	if known(value) && learn {
		d.resume(index)
	}
	moment := d.enter(index)
	s.outlook = d.outlook()
	s.noise, s.least = greater(d.normal.noise, d.hours.noise()), d.leastDeviation(s.expected)
	var limits thresholds
	d.setThresholds(&limits, &s)
	if ready {
		verdict.Expected = s.expected
		verdict.Lower, verdict.Upper = d.band(s.outlook, &limits)
	}
	if !known(value) {
		verdict.Abnormal = d.flagged()
		return verdict
	}

	d.negative = d.negative || value < 0
	d.counts.see(value)
	d.measure(&s, (moment.Second+d.cal.Step())/d.normal.diary.slotSeconds != d.normal.slot)
	score := 0.0
	if ready {
		var returned bool
		if score, returned = d.judge(&s, &limits, learn); returned {
			verdict.Score = 0
			return verdict
		}
		verdict.Score, verdict.Abnormal = math.Copysign(score, s.value-s.expected), d.flagged()
	}
	if learn {
		d.learn(&s, score)
	}
	if d.incident.open && d.incident.grace == [sides]int{} {
		d.closeIncident()
	}
	return verdict
}

func (d *Detector) start(index int64, x float64) {
	d.normal.flat, d.normal.centre, d.last = x, x, x
	d.records.first = index / int64(d.pace.block)
	d.records.block = d.records.first
}

// resume makes a series young again after a gap that has emptied the diary.
func (d *Detector) resume(index int64) {
	if (index-d.lastLearnt)*int64(d.cal.Step()) > (diaryDays-2)*calendar.Day {
		d.samples = min(d.samples, warmUpSamples)
		d.records.first = index / int64(d.pace.block)
	}
	d.lastLearnt = index
}

func (d *Detector) enter(index int64) calendar.Moment {
	moment := d.cal.At(index)
	d.hours.enter(moment)
	chance := greater(float64(d.records.standing[pointGauge][above]), d.hours.common[above])
	d.normal.enter(moment, greater(chance, greater(pointFloor*d.normal.noise, countSlack*d.counts.unit())))
	if index%settleSteps == 0 || d.samples <= warmUpSamples {
		d.records.settle(index/int64(d.pace.block), index%slowSettleSteps == 0 || d.samples <= warmUpSamples)
	}
	return moment
}

func (d *Detector) outlook() outlook {
	view := d.normal.outlook()
	if !d.negative {
		view.expected = greater(view.expected, 0)
		view.usual.high = greater(view.usual.high, 0)
		view.anchor.high = greater(view.anchor.high, 0)
	}
	return view
}

// judge opens or sustains an incident, unless the series has only returned to
// its former level. An incident in a direction that the user does not care for
// is opened all the same, so that it is not learnt.
func (d *Detector) judge(s *sample, t *thresholds, learn bool) (score float64, returned bool) {
	score, gauge := d.score(s, t)
	matters := math.Abs(s.value-s.expected) >= d.settings.MinDeviation
	in := &d.incident
	switch {
	case d.returned(s, learn):
		*in, d.meter.readings = incident{}, dials{}
		return 0, true
	case in.open:
		in.weigh(s, t, &d.pace, matters)
		if matters && (gauge <= valueGauge && score >= 1 || in.persists(s, d.hours.noise(), &d.pace)) {
			side, _ := sideOf(s.deviation)
			in.grace[side] = d.pace.calm
		}
		if in.grace == [sides]int{} {
			score = 0 // the averages still carry the incident
		}
	case score >= 1 && matters:
		*in = incident{open: true, gauge: gauge, since: place{d.normal.day, d.normal.slot}}
		d.records.fresh, d.records.waiting = peaks{}, peaks{} // the lead-in is part of it
		side, _ := sideOf(d.meter.readings[gauge])
		if gauge == pointGauge || gauge == jitterGauge {
			side, _ = sideOf(s.value - s.expected)
		}
		in.grace[side], in.evidence[gauge] = d.pace.calm, math.Copysign(1, d.meter.readings[gauge])
	}
	return score, false
}

func (d *Detector) flagged() bool {
	return d.settings.Up && d.incident.grace[above] > 0 || d.settings.Down && d.incident.grace[below] > 0
}

func (d *Detector) learn(s *sample, score float64) {
	d.samples++
	d.normal.note(s.value, d.incident.open)
	if d.normal.past.trusted() {
		d.hours.noteDeviation(s.value - s.expected)
	} else {
		d.hours.noteDeviation(s.deviation)
	}
	d.mature()
	if d.incident.open {
		d.incident.peaks.raise(&d.meter.readings)
		d.incident.add(d.normal.centre, s, score)
		d.acceptLasting(s)
		return
	}
	d.records.fresh.raise(&d.meter.readings)
	d.hours.noteChange(s.change, d.pace.day)
	young := 1 / float64(d.samples)
	dayRate := greater(young, min(1/float64(d.pace.day), 0.05))
	offsetRate := greater(young, d.pace.follow)
	if d.normal.past.days == 0 {
		// With no yesterday to go by, the morning's rise can only be followed.
		offsetRate = greater(offsetRate, d.pace.firstFollow)
	}
	d.normal.follow(s, offsetRate, dayRate)
	d.counts.learn(s)
}

// mature retires the early peaks: soon if the daily shape explains them, and
// else once a week has had its say.
func (d *Detector) mature() {
	firstDay, r := max(d.pace.day, warmUpSamples), &d.records
	switch {
	case d.samples == firstDay:
		r.endFirstDay()
	case r.heedEarly && (d.samples >= earlyDays*firstDay || d.samples >= settledDays*firstDay && d.normal.shapeWeight() > shapedAbove):
		r.heedEarly = false
		r.review()
	}
}

func (d *Detector) closeIncident() {
	if d.incident.length > 0 {
		if d.samples-d.incident.length < 2*d.pace.day {
			d.records.early.merge(&d.incident.peaks)
		}
		d.records.addIncident(&d.incident.peaks, d.incident.length > d.pace.calm+d.pace.brief, d.lastLearnt/int64(d.cal.Steps(calendar.Hour)))
	}
	d.incident, d.meter = incident{}, meter{lastMiss: d.meter.lastMiss}
}
