// Package anomaly says what is normal for a series now, and flags what is not.
//
// A diary of two weeks gives the range that is normal for each time of day.
// Several gauges measure the departure from that range, and the flag rises when
// one of them beats its own record by a margin. docs/anomalies.md has the method.
package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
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
	// largestScore stands for the infinity that any change of a flat zero would score.
	largestScore = 1000
)

// Detector judges one series.
type Detector struct {
	cal      *calendar.Calendar
	settings Settings
	leniency float64 // scales the floors, and its square the margins
	pace     pace

	samples    int     // learnt from so far
	lastLearnt int64   // the index of the last of them
	last       float64 // the last value
	still      int     // samples for which it has not changed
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
		d.leniency = 1 / math.Sqrt(settings.Sensitivity)
	}
	return d
}

// Observe takes every step once, in order. The value is finite, or NaN in a
// gap. A step that is not to be learnt from is still judged.
func (d *Detector) Observe(index int64, value float64, learn bool) Verdict {
	verdict := Verdict{Expected: math.NaN(), Lower: math.NaN(), Upper: math.NaN(), Score: math.NaN()}
	s := sample{value: numeric.Clamp(value, -largestValue, largestValue)}
	moment := d.cal.At(index)
	// With no day to go by, even a holiday is better than nothing.
	learn = numeric.Known(value) && (learn || moment.Holiday && d.samples < d.pace.firstDay)
	if learn {
		d.resume(index, s.value)
	} else if d.samples == 0 {
		return verdict
	}
	var limits thresholds
	d.prepare(index, moment, &s, &limits)
	ready := d.samples >= warmUpSamples
	if ready {
		verdict.Expected = s.expected
		verdict.Lower, verdict.Upper = d.band(s.outlook, &limits)
		if d.still >= d.pace.day && !d.incident.open && verdict.Lower <= d.last && d.last <= verdict.Upper {
			verdict.Expected = d.last // the diary may still hold days from before it came to rest
		}
	}
	if !numeric.Known(value) {
		d.meter.slotSum, d.meter.slotSeen = 0, 0 // or the parts of two slots would pass for one
		verdict.Abnormal = d.flagged()
		return verdict
	}

	if d.counts.see(s.value) {
		d.setThresholds(&limits, &s) // they allowed for whole events
	}
	d.measure(&s, moment)
	if d.returned(&s, learn) {
		verdict.Score = 0
		return verdict
	}
	if ready {
		s.score = d.judge(&s, &limits)
		verdict.Score, verdict.Abnormal = math.Copysign(s.score, s.value-s.expected), d.flagged()
	}
	if learn {
		d.learn(&s)
	}
	if d.incident.open && d.incident.over() {
		d.closeIncident()
	}
	return verdict
}

// prepare works out all that does not depend on the step's value.
func (d *Detector) prepare(index int64, moment calendar.Moment, s *sample, limits *thresholds) {
	d.hours.enter(moment)
	d.normal.enter(moment, index*int64(d.cal.Step()), d.chanceSpike())
	if warming := d.samples <= warmUpSamples; warming || index%settleSteps == 0 {
		d.records.settle(index/int64(d.pace.block), warming || index%slowSettleSteps == 0)
	}
	s.outlook = d.outlook()
	s.noise, s.least = numeric.Larger(d.normal.noise, d.hours.noise()), d.leastDeviation(s.expected)
	d.setThresholds(limits, s)
}

// chanceSpike is the height of the spikes that come at any time.
func (d *Detector) chanceSpike() float64 {
	seen := numeric.Larger(d.records.of(pointGauge, above), d.hours.common[above])
	return numeric.Larger(seen, numeric.Larger(pointFloor*d.normal.noise, countSlack*d.counts.unit()))
}

func (d *Detector) outlook() outlook {
	view := d.normal.outlook()
	if !d.negative {
		view.expected = numeric.Larger(view.expected, 0)
		if d.normal.past.alike >= quorum {
			// An offset from busier hours must not make an outage in the quiet ones usual.
			least := min(view.anchor.low, d.normal.past.seen.low) * leastLeft
			view.usual.low, view.expected = numeric.Larger(view.usual.low, least), numeric.Larger(view.expected, least)
		}
		view.usual.high = numeric.Larger(view.usual.high, numeric.Larger(view.usual.low, 0))
		view.anchor.high = numeric.Larger(view.anchor.high, 0)
	}
	return view
}

func (d *Detector) flagged() bool {
	return d.settings.Up && d.incident.grace[above] > 0 || d.settings.Down && d.incident.grace[below] > 0
}

// Start returns the step at which the present incident began.
func (d *Detector) Start() int64 { return d.lastLearnt - int64(max(d.incident.length-1, 0)) }
