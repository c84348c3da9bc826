package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// evidenceSteps is the longest window in which an incident must show itself.
	evidenceSteps = 8
	// persistNoises is how far from normal a level must be to be told from it.
	persistNoises = 4
	// leastGain keeps a change of level reversible, even one to zero.
	leastGain = 1e-9
)

// line is a change of level: a gain and then a shift.
type line struct{ shift, gain float64 }

func (l line) at(v float64) float64 { return l.shift + l.gain*v }

func (l line) over(s span) span { return span{l.at(s.low), l.at(s.high)} }

func (l line) inverse() line { return line{shift: -l.shift / l.gain, gain: 1 / l.gain} }

// incident is the time from the raising of the flag to its clearing.
type incident struct {
	open  bool
	since place
	gauge int // the one that opened it
	// grace is the number of samples for which each side stays flagged.
	grace [sides]int
	// evidence is a short, clipped average of each gauge over its threshold. The
	// readings themselves would keep the flag up long after a large incident.
	evidence dials
	peaks    peaks

	length            int // in samples learnt from
	severity, changes float64
	// Running moments of the expected and the observed values.
	meanExpected, meanSeen, variance, covariance float64
}

func (in *incident) over() bool { return in.grace == [sides]int{} }

// weigh counts the grace down, and renews it on each side that is still abnormal.
func (in *incident) weigh(s *sample, t *thresholds, p *pace, matters bool) {
	in.grace = [sides]int{max(0, in.grace[above]-1), max(0, in.grace[below]-1)}
	for g, input := range &s.inputs {
		if g == pointGauge {
			input = s.deviation
		}
		// These can be high in ordinary times, so they hold at most what they raised.
		if g == valueGauge || g != in.gauge && (g == driftGauge || g == lullGauge) {
			continue
		}
		side, _ := sideOf(input)
		in.evidence[g] += numeric.Larger(p.rates[g], 1.0/evidenceSteps) * (numeric.Clamp(input/t[g][side], -2, 2) - in.evidence[g])
		if side, size := sideOf(in.evidence[g]); matters && size >= holdShare && input*in.evidence[g] > 0 {
			in.renew(g, side, s, p)
		}
	}
}

func (in *incident) renew(gauge, side int, s *sample, p *pace) {
	if gauge == jitterGauge {
		if s.deviation == 0 {
			return
		}
		side, _ = sideOf(s.deviation)
	}
	in.grace[side] = p.calm
}

func (in *incident) add(centre float64, s *sample) {
	in.length++
	rate := 1 / float64(in.length)
	in.severity += rate * (s.score - in.severity)
	if in.length > 1 { // the first change is the jump into the incident
		in.changes += (s.change - in.changes) / float64(in.length-1)
	}
	surprise := centre - in.meanExpected
	in.meanExpected += rate * surprise
	in.meanSeen += rate * (s.value - in.meanSeen)
	in.variance += surprise * (centre - in.meanExpected)
	in.covariance += surprise * (s.value - in.meanSeen)
}

// ratio is the factor from what was expected to what was seen, or 1 if there is none to speak of.
func (in *incident) ratio() float64 {
	if ratio := in.meanSeen / in.meanExpected; ratio >= 0 && ratio < 1/leastShare {
		return ratio
	}
	return 1
}

// persists reports whether a value is plainly still at the incident's level.
// Half the load is then an incident at night too, when no gauge would say so.
func (in *incident) persists(s *sample, noise float64, p *pace) bool {
	odd := in.ratio() * s.expected
	apart := math.Abs(odd - s.expected)
	return in.length > p.calm && s.deviation != 0 && apart > persistNoises*noise && math.Abs(s.value-odd) < apart/3
}

// change is the line from what was expected to what was seen. So far as the
// incident showed too little of the shape to tell, the shape scales with the level.
func (in *incident) change(noise float64) line {
	prior := float64(in.length) * noise * noise
	gain := in.ratio()
	if in.variance > 0 {
		gain = (in.covariance + prior*gain) / (in.variance + prior)
	}
	gain = numeric.Clamp(gain, leastGain, 2*max(1, in.ratio()))
	return line{shift: in.meanSeen - gain*in.meanExpected, gain: gain}
}
