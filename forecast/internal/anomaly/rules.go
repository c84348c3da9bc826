package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// The rules here keep what the manual promises, whatever the network says. Each
// returns a signal over its bound, so that 1 or more is abnormal.

// ruleScore is the highest score of the rules that also keep a flag up.
func (d *Detector) ruleScore(s *sample) float64 {
	side, excess := sideOf(s.excess)
	if s.suspect {
		return excess / s.room[side]
	}
	return largest(excess/s.room[side], d.silenceScore(s), d.missedJobScore(s), d.countScore(s), d.recordScore(s), d.stuckScore(s))
}

// silenceScore finds an outage where load is too low for the band to.
func (d *Detector) silenceScore(s *sample) float64 {
	// silentEvents must fail to come. In a rate, each shows in about rateWindow steps.
	const silentEvents, rateWindow = 20, 4
	missing, event, flat := -d.signals.values[silenceSignal], d.resolution, d.baseline.flat
	if missing <= 0 {
		return 0
	}
	if d.fractions {
		event *= rateWindow
	}
	if d.lowest < 2*nearZero*flat {
		event = numeric.Larger(event, d.noise*d.noise/(2*flat)) // events that come in clumps count as one
	}
	return missing / largest(silentEvents*event, d.peaks.bound(silenceSignal, below, 1+bandMargin), s.least/10)
}

// missedJobScore finds a missing job by the mean of its slot, where any single step may be without it.
func (d *Detector) missedJobScore(s *sample) float64 {
	lack, b := -d.signals.values[slotSignal], &d.baseline
	if lack <= 0 || b.edge.low >= s.slotLow || !b.usual.trusted() {
		return 0
	}
	return lack / largest(d.peaks.bound(slotSignal, below, d.margin(bandMargin)), (s.slotLow-b.edge.low)/2, jobShare*s.slotLow, s.least)
}

// countScore finds a small count, such as replicas, that is one off and stays so.
func (d *Detector) countScore(s *sample) float64 {
	side, off := sideOf(d.signals.values[longSignal])
	if !d.byOnes() || s.excess == 0 || off >= 1 {
		return 0
	}
	return off / largest(d.peaks.bound(longSignal, side, d.margin(bandMargin)), 0.4, s.least, d.event())
}

// recordScore finds an unforeseen value beyond all of the last two weeks, which on a spiky series is inside the band.
func (d *Detector) recordScore(s *sample) float64 {
	const recordMargin, surpriseNoises = 0.08, 4.2
	side, height := sideOf(d.signals.values[valueSignal])
	if s.excess*d.signals.values[valueSignal] <= height*height/4 || d.samples < 2*d.day || math.Abs(s.miss) <= d.countRoom(side) {
		return 0
	}
	// A lone sample says less at a short step.
	margin, noise := recordMargin*numeric.Clamp(shortestSlot/float64(d.cal.Step()), 1, 4), numeric.Larger(s.noise, d.noise)*d.thresholdScale*d.thresholdScale
	if shaped := d.baseline.shapeWeight(); math.Abs(s.miss) < surpriseNoises*noise {
		margin += 0.2 + shaped*shaped*shaped*shaped // plain noise, a trend and a busy day all set narrow records
	}
	if lone := math.Abs(d.signals.misses[1]) < math.Abs(s.miss)/4; lone && d.peaks.of(missSignal, side, lowPeak) > surpriseNoises*d.noise {
		margin += numeric.Clamp(d.peaks.tail(missSignal, side)-1.3, 0, 1) // daily spikes with a long tail set wide ones
	}
	event := d.resolution
	if d.lowest == 0 {
		event = d.smallest
	}
	return height / largest(d.peaks.record(valueSignal, side)*d.margin(margin)+spareEvents*min(event, 3*d.noise), s.least, 3*noise, 2*d.countRoom(side))
}

// stuckScore finds a noisy series that has stopped moving, other than at zero or at its highest.
func (d *Detector) stuckScore(s *sample) float64 {
	const stuckSteps = 40
	still := d.signals.values[stillSignal]
	if still < stuckSteps || d.samples <= d.day || s.value == d.highest || d.noise <= leastShare/10*s.size {
		return 0
	}
	// It opens an incident only as it crosses its bound, so that it can be accepted.
	if bound := max(stuckSteps, d.peaks.bound(stillSignal, above, 3)); still >= bound && (d.incident.open || still < bound+mostClearSteps) {
		return 1
	}
	return 0
}

// driftScore finds hours of distance from earlier days, once each weekday has been seen.
func (d *Detector) driftScore(s *sample) float64 {
	drift, b := d.signals.values[driftSignal], &d.baseline
	if d.samples < 6*d.day || (s.value-b.centre)*drift < drift*drift/2 {
		return 0
	}
	peak := func(rank int) float64 {
		return numeric.Larger(d.peaks.of(driftSignal, above, rank), d.peaks.of(driftSignal, below, rank))
	}
	// People's days differ more than a machine's, and the like days of a rest day are older.
	bound := largest(3.5*peak(medianPeak), 1.8*peak(thirdPeak), 2.5*b.shapeWeight()*peak(highestPeak)) * d.margin(1) / 2
	if b.rested(0) {
		bound *= 1.5
	}
	return math.Abs(drift) / largest(bound, s.least, d.noise/2, d.event(), b.spread/8)
}

// recurs reports whether a step is like other spikes or dips of the last two weeks, and has lasted no longer.
func (d *Detector) recurs(s *sample) bool {
	const higher, lower = 0.07, 0.18 // how far it may be above three of their peaks, or below them
	side, miss := sideOf(s.miss)
	if miss < 8*d.noise || d.peaks.within(missSignal, side, span{(1 - higher) * miss, (1 + lower) * miss}) < quorum {
		return false
	}
	for _, signal := range [...]int{lastingSignal, longSignal} {
		if math.Abs(d.signals.values[signal]) > (1+2*higher)*d.peaks.of(signal, side, thirdPeak)+d.noise {
			return false
		}
	}
	return true
}
