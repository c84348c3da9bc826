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
	// largestValue keeps differences of values within a float32.
	largestValue = 1e30
)

// pace holds the durations of the method in steps, and its rates per step.
type pace struct {
	day, calm, settle, block int
	follow, drift            float64
}

func newPace(cal *calendar.Calendar) pace {
	step := float64(cal.Step())
	return pace{
		day:    max(2, cal.Steps(calendar.Day)),
		calm:   min(max(2, cal.Steps(calendar.Hour/2)), 10),
		settle: 12,
		block:  max(cal.Steps(calendar.Day), int(blockSteps)),
		follow: min(step/followSeconds, 0.1),
		drift:  min(step/driftSeconds, 0.1),
	}
}

// Detector judges one series.
type Detector struct {
	cal      *calendar.Calendar
	settings Settings
	pace     pace

	samples  int  // learnt from so far
	negative bool // a value has been below zero
	normal   normal
	hours    hours
	meter    meter
	records  records
	incident incident
}

// New returns a Detector that has seen nothing.
func New(cal *calendar.Calendar, settings Settings) *Detector {
	if settings.Sensitivity <= 0 {
		settings.Sensitivity = 1
	}
	return &Detector{
		cal: cal, settings: settings, pace: newPace(cal),
		normal: normal{diary: newDiary(cal.Step()), day: noDay},
	}
}

// Observe takes every step once, in order. The value is finite, or NaN in a
// gap. A step that is not to be learnt from is still judged.
func (d *Detector) Observe(index int64, value float64, learn bool) Verdict {
	x := clamp(value, -largestValue, largestValue)
	verdict := Verdict{Expected: math.NaN(), Lower: math.NaN(), Upper: math.NaN(), Score: math.NaN()}
	if d.samples == 0 {
		if !known(x) || !learn {
			return verdict
		}
		d.normal.flat, d.normal.centre = x, x
	}
	moment := d.cal.At(index)
	d.normal.enter(moment)
	d.hours.enter(moment)
	if index%int64(d.pace.settle) == 0 || d.samples <= warmUpSamples {
		d.records.settle(index / int64(d.pace.block))
	}

	view := d.outlook()
	var limits thresholds
	d.setThresholds(&limits, view)
	ready := d.samples >= warmUpSamples
	if ready {
		verdict.Expected = view.expected
		verdict.Lower, verdict.Upper = d.band(&limits, view)
	}
	if !known(x) {
		verdict.Abnormal = d.incident.open && d.wanted(d.incident.side)
		return verdict
	}
	d.negative = d.negative || x < 0

	lastOfSlot := (moment.Second+d.cal.Step())/d.normal.diary.slotSeconds != d.normal.slot
	readings := d.measure(x, view, lastOfSlot)
	if ready {
		verdict.Score = d.judge(x, view, &readings, &limits)
		verdict.Abnormal = d.incident.open && d.wanted(d.incident.side)
	}
	if learn {
		d.learn(x, view, &readings)
	}
	if d.incident.open && d.incident.calm >= d.pace.calm {
		d.closeIncident(learn)
	}
	return verdict
}

func (d *Detector) outlook() outlook {
	view := d.normal.outlook()
	if !d.negative {
		view.expected = max(view.expected, 0)
		view.usual.high = max(view.usual.high, 0)
		view.anchor.high = max(view.anchor.high, 0)
	}
	return view
}

func (d *Detector) wanted(side int) bool {
	return side == above && d.settings.Up || side == below && d.settings.Down
}

func (d *Detector) learn(x float64, view outlook, readings *[gauges]float64) {
	d.samples++
	d.normal.note(x, d.incident.open)
	d.hours.note(view.usual.beyond(x))
	if d.incident.open {
		d.incident.peaks.raise(readings)
		d.incident.add(d.normal.centre, x)
		d.acceptLasting(x)
		return
	}
	d.records.fresh.raise(readings)
	young := 1 / float64(d.samples)
	dayRate := max(young, min(1/float64(d.pace.day), 0.05))
	followRate := max(young, d.pace.follow)
	if d.normal.past.days == 0 {
		// With no yesterday to go by, the morning's rise can only be followed.
		followRate = max(followRate, 0.1)
	}
	d.normal.follow(x, followRate, dayRate)
	d.meter.learn(dayRate)
}

// acceptLasting ends an incident that has lasted a day, or as long as all that
// came before it: it is the new normal.
func (d *Detector) acceptLasting(x float64) {
	in := &d.incident
	switch {
	case in.length >= d.pace.day:
		change := in.change()
		d.normal.diary.rescale(change, 1)
		d.normal.flat, d.normal.offset = in.meanSeen, 0
		d.normal.centre = change.at(d.normal.centre)
		d.normal.past.repeated = span{change.at(d.normal.past.repeated.low), change.at(d.normal.past.repeated.high)}
		d.normal.flagged = false
		d.records.fresh[jitterGauge] = in.peaks[jitterGauge]
	case in.length >= max(d.samples-in.length, 300):
		d.normal.offset = x - d.normal.centre
	default:
		return
	}
	d.closeIncident(true)
}

func (d *Detector) closeIncident(learn bool) {
	if learn {
		d.records.addIncident(&d.incident.peaks)
	}
	d.incident = incident{}
	d.meter.forget()
}
