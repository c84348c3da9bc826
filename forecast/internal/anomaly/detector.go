// Package anomaly says what is normal for a series now, and flags what is not.
//
// A table of two weeks gives the range that is normal for each time of day.
// Signals measure the departure from that range, and a pretrained network says
// from them when an incident begins. Plain rules say when it ends.
// docs/anomalies.md has the method.
package anomaly

import (
	"cmp"
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// Settings are the user's choices. None of them changes the shape of the state.
type Settings struct {
	Up, Down                           bool
	MinDeviation, MinRelativeDeviation float64
	Sensitivity                        float64

	// Training sets these: a network in place of the pretrained one, and a
	// function that sees each step that is worth showing to it.
	Network *Network
	Trace   func(f Features, output float64, flagged bool)
}

// Verdict is the finding for one step; NaN is unknown.
type Verdict struct {
	// A single value outside Lower to Upper is abnormal.
	Expected, Lower, Upper float64
	// Score is negative below Expected. A magnitude of 1 or more is abnormal.
	Score    float64
	Abnormal bool
}

// Use says what a Detector may do with a sample. It judges every one.
type Use int

// The uses of a sample.
const (
	Learn    Use = iota
	Excluded     // it is not to be learnt from
	Suspect      // it may be a glitch, so no mean may take it in either
)

const (
	warmUpSamples = 29 // so that the thirtieth is judged
	// largestValue keeps differences of values within a float32, and tiniest keeps divisors above zero.
	largestValue, tiniest = 1e30, 1e-30
	// largestScore stands for the infinity that any change of a flat zero would score.
	largestScore = 1000
)

// Detector judges one series.
type Detector struct {
	cal            *calendar.Calendar
	settings       Settings
	thresholdScale float64  // scales the floors, and its square the margins
	table          dayTable // read and written through baseline
	rates
	learnt
}

// rates holds what depends on the step: durations in steps, and rates per step.
type rates struct {
	day, clearSteps, block                         int
	dayRate, offsetRate, driftRate, fade, dayShare float64
}

// learnt is all that a Detector saves.
type learnt struct {
	samples    int   // learnt from; those of more than two weeks ago fade
	lastLearnt int64 // the index of the last of them
	warm       bool  // it has been past its warm-up
	stats
	baseline baseline
	hours    hours
	monthly  monthlyJobs
	signals  signals
	peaks    peaks
	incident incident
	former   formerLevel
	outages  float64 // about how many long ones the last two weeks had
}

// New returns a Detector that has seen nothing.
func New(cal *calendar.Calendar, settings Settings) *Detector {
	settings.Network = cmp.Or(settings.Network, pretrained)
	step := float64(cal.Step())
	d := &Detector{cal: cal, settings: settings, thresholdScale: 1 / math.Sqrt(cmp.Or(settings.Sensitivity, 1)), rates: rates{
		day:        max(2, cal.Steps(calendar.Day)),
		clearSteps: min(max(fewestClearSteps, cal.Steps(clearSeconds)), mostClearSteps),
		block:      min(max(fewestBlockSteps, cal.Steps(blockSeconds)), cal.Steps(longestBlock)),
		dayRate:    min(step/calendar.Day, 0.05),
		offsetRate: min(step/calendar.Hour, 0.1),
		driftRate:  min(step/(4*calendar.Hour), 1/longSteps),
		fade:       math.Pow(hourFade, numeric.Clamp(900/step, 0.5, 1)),
		dayShare:   min(step/(6*calendar.Hour), 1),
	}}
	d.table = newDayTable(cal.Step())
	d.restart()
	return d
}

// restart forgets all that was learnt.
func (d *Detector) restart() {
	for i := range d.table.rows {
		d.table.rows[i].day = noDay
	}
	d.learnt = learnt{warm: d.warm, stats: stats{lowest: math.Inf(1)}, baseline: baseline{history: history{dayTable: &d.table, day: noDay, level: line{gain: 1}}, ever: nothing(), edge: nothing()}}
}

// Observe takes the steps in order. The value is finite, or NaN in a gap. A gap
// changes nothing, so its steps may be left out.
func (d *Detector) Observe(index int64, value float64, use Use) Verdict {
	verdict := Verdict{Expected: math.NaN(), Lower: math.NaN(), Upper: math.NaN(), Score: math.NaN()}
	m := d.cal.At(index)
	s := sample{value: numeric.Clamp(value, -largestValue, largestValue)}
	if !numeric.Known(value) {
		if d.warm {
			b := d.baseline
			d.expect(&b, index, m, &s.expectation)
			verdict.Expected, verdict.Lower, verdict.Upper, verdict.Abnormal = s.expected, s.band.low, s.band.high, d.flagged()
		}
		return verdict
	}
	// With no day to go by, even a holiday is better than nothing.
	learn := use == Learn || use == Excluded && m.Holiday && d.samples < d.day
	if learn {
		d.resume(index, s.value)
	}
	d.expect(&d.baseline, index, m, &s.expectation)
	s.miss, s.excess = s.likely.beyond(s.value), s.seen.beyond(s.value)
	if d.warm {
		verdict = Verdict{Expected: s.expected, Lower: s.band.low, Upper: s.band.high}
	}
	if s.suspect = use == Suspect; !s.suspect {
		d.see(s.value)
		if d.returned(index, &s, learn) {
			return verdict
		}
		d.measure(&s, (m.Second+d.cal.Step())/d.baseline.slotSeconds != d.baseline.slot)
	}
	if d.samples >= warmUpSamples {
		verdict.Score = math.Copysign(d.judge(index, &s), s.value-s.expected) + 0 // never -0
	}
	verdict.Abnormal = d.flagged()
	if learn {
		d.learn(index, m, &s)
	}
	if d.incident.open && d.incident.holdSteps == [sides]int{} {
		d.noteMonthlyRise(index)
		d.closeIncident()
	}
	return verdict
}

// resume starts a new series, and starts afresh after a gap that has emptied
// the table.
func (d *Detector) resume(index int64, x float64) {
	emptied := (index-d.lastLearnt)*int64(d.cal.Step()) > (tableDays-2)*calendar.Day && !d.incident.open
	if d.samples == 0 || emptied {
		d.restart()
		d.baseline.flat, d.baseline.centre, d.signals.last = x, x, x
	}
	d.lastLearnt = index
}

// judge opens or sustains an incident, and returns the size of the score. One
// in a direction that the user does not care for is opened all the same, so
// that it is not learnt.
func (d *Detector) judge(index int64, s *sample) float64 {
	score, drift := d.ruleScore(s), d.driftScore(s)
	switch {
	case !d.incident.open:
		score = numeric.Larger(score, drift)
		score = numeric.Larger(score, d.networkScore(s, score >= 1))
	case d.incident.drifting:
		score = numeric.Larger(score, drift)
	case d.settings.Trace != nil:
		d.networkScore(s, true)
	}
	matters := math.Abs(s.value-s.expected) >= d.minDeviation(s.expected)
	switch {
	case d.incident.open:
		d.sustain(s, matters, score)
	case score >= 1 && matters:
		d.incident = incident{open: true, start: index, drifting: drift == score, peaksBefore: d.peaks.present}
		d.sustain(s, matters, score)
	}
	return min(score, largestScore)
}

func (d *Detector) learn(index int64, m calendar.Moment, s *sample) {
	b, in := &d.baseline, &d.incident
	if _, started := b.row(0); !started {
		d.startDay(m)
	}
	d.samples++
	d.warm = d.warm || d.samples >= warmUpSamples
	d.peaks.raise(&d.signals.values)
	if in.open && in.down >= d.cal.Steps(longestShutdown) && (b.usual.alike > 1 || b.usual.alike > 0 && s.excess < 0) {
		b.note(b.usual.typical, false, d.lowest == 0) // or the outage would push the last good days out of the table
	} else {
		b.note(s.value, in.open, d.lowest == 0)
	}
	if !in.open || in.length < d.cal.Steps(briefSeconds) && in.down == 0 {
		d.noteMiss(s)
	}
	if in.open {
		in.length++
		d.acceptLasting(index, s)
		return
	}
	d.renewMonthlyJob(m, s)
	young := 1 / float64(d.samples)
	d.stats.learn(s, numeric.Larger(young, d.dayRate))
	d.signals.remember(d.samples)
	d.peaks.advance(index, d.samples, d.block)
	rate := d.offsetRate
	if b.usual.days == 0 {
		rate = numeric.Clamp(2*float64(d.cal.Step())/calendar.Hour, 0.1, 0.5) // the morning's rise can only be followed
	}
	b.follow(s, numeric.Larger(young, rate), numeric.Larger(young, d.dayRate))
}

// noteMiss teaches the hour's scale. A brief incident counts too, since a job
// that is unpunctual is flagged until its hour has widened.
func (d *Detector) noteMiss(s *sample) {
	hour, miss := s.hour, s.change
	if d.incident.length > 0 {
		hour = d.hours.hour // an incident counts once
	}
	if d.baseline.usual.trusted() {
		miss = max(miss/math.Sqrt2, math.Abs(s.miss))
	}
	d.hours.note(hour, miss, d.fade, d.lowest == 0)
}

// startDay lets old samples fade, so that a series whose history was thinned is still young.
func (d *Detector) startDay(m calendar.Moment) {
	const fewestToFade = 200
	if d.samples > fewestToFade {
		d.samples -= d.samples / (tableDays - 1)
	}
	d.outages -= d.outages / (tableDays - 1)
	if b := &d.baseline; d.samples > 0 {
		b.ever = span{b.flat - d.peaks.record(valueSignal, below), b.flat + d.peaks.record(valueSignal, above)}
	}
	d.baseline.startDay(m.Holiday, d.chanceSpike())
	d.allowMonthlyJob(&d.baseline, m)
}

func (d *Detector) flagged() bool {
	return d.settings.Up && d.incident.holdSteps[above] > 0 || d.settings.Down && d.incident.holdSteps[below] > 0
}

// Down reports whether the series is in an outage, whose days say nothing of its week.
func (d *Detector) Down() bool {
	return d.incident.open && d.incident.down >= d.cal.Steps(shortestHold)
}

// Start returns the step at which the open incident began, and whether there is one.
func (d *Detector) Start() (index int64, open bool) { return d.incident.start, d.incident.open }
