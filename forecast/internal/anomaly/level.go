package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// formerLevel is the way back from the last change of level.
type formerLevel struct {
	back         line    // from the present level
	noiseFactor  float64 // the factor by which the change stretched the noise
	since, until int64   // the step of the change, and that from which a return is news again
	// trialUntil is set after a return, which until then may prove to have been
	// a brief visit. back then leads to the level that was left.
	trialUntil int64
	matches    int // samples in a row that were at the former level
}

// Accept ends the open incident at a step, and makes its level the normal one.
func (d *Detector) Accept(index int64) {
	in, b := d.incident, &d.baseline
	d.closeIncident()
	if in.count == 0 {
		return
	}
	if math.Abs(in.meanSeen) < nearZero*math.Abs(in.meanExpected) || math.Abs(in.meanExpected) < leastShare*math.Abs(in.meanSeen) {
		// The service was retired or launched, so the past says nothing of it.
		last := d.signals.last
		d.restart()
		b.flat, b.centre = last, last
		return
	}
	// So far as the incident showed too little of the shape to tell, the shape scales with the level.
	gain, prior := in.ratio(), in.count*9*d.noise*d.noise
	if in.variance > 0 {
		gain = numeric.Clamp((in.covariance+prior*gain)/(in.variance+prior), min(gain, 1)/2, 2*max(gain, 1))
	}
	change := line{shift: in.meanSeen - gain*in.meanExpected, gain: gain}
	d.former = formerLevel{noiseFactor: numeric.Clamp(in.change/(d.noise+tiniest), 1, 1/leastShare), since: in.start, until: index + int64(d.cal.Steps(returnSeconds))}
	d.moveLevel(index, change, false)
}

// moveLevel moves all that was learnt before the change, and leaves the way back.
// What came since is marked as flagged, or as ordinary.
func (d *Detector) moveLevel(index int64, change line, flagged bool) {
	b, f := &d.baseline, &d.former
	b.moveLevel(change, b.slot, int(index-f.since)*d.cal.Step()/b.slotSeconds+1, flagged)
	b.moved(change)
	d.peaks.stretch(f.noiseFactor)
	stretch(d.hours.once[:], f.noiseFactor)
	stretch(d.hours.twice[:], f.noiseFactor)
	stretch(d.hours.usual[:], f.noiseFactor)
	d.size, d.noise, b.miss = math.Abs(change.at(d.size)), d.noise*max(f.noiseFactor, change.gain), b.miss*f.noiseFactor
	f.back, f.noiseFactor, f.matches = line{shift: change.undo(0), gain: 1 / change.gain}, 1/f.noiseFactor, 0
}

// returned reports whether a value is just the former level again, as after a
// rollback, and goes back to that level if it stays.
func (d *Detector) returned(index int64, s *sample, learn bool) bool {
	f := &d.former
	if index >= f.until || f.trialUntil != 0 && index >= f.trialUntil {
		return false
	}
	apart := math.Abs(s.excess)
	if f.trialUntil != 0 {
		apart = math.Abs(s.value - s.expected) // the last days keep that level in the usual range
	}
	beyond := math.Abs(span{f.back.at(s.seen.low), f.back.at(s.seen.high)}.beyond(s.value))
	// Days that differ much hold nearly any value, so going back must also bring the expected one nearer.
	nearer := math.Abs(f.back.at(s.expected)-s.value) < math.Abs(s.expected-s.value)
	if apart < s.least || beyond > apart/3 || !nearer || s.value >= 0 && s.value < nearZero*s.seen.low {
		f.matches = 0
		return false
	}
	if f.matches++; f.matches < d.clearSteps && d.incident.open {
		return false // an incident may only be passing through
	}
	if f.matches >= d.clearSteps && learn {
		d.moveLevel(index, f.back, f.trialUntil == 0)
		if f.trialUntil == 0 {
			f.trialUntil = index + int64(d.cal.Steps(shortestHold)+d.clearSteps)
		} else {
			f.trialUntil = 0
		}
	}
	d.incident, d.signals.last = incident{}, s.value
	d.signals.forget()
	return true
}
