package anomaly

import "math"

const (
	// evidenceSteps is the longest window in which an incident must show itself.
	evidenceSteps = 8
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

// weigh counts the grace down, and renews it on each side that is still abnormal.
func (in *incident) weigh(s *sample, t *thresholds, p *pace, matters bool) {
	in.grace = [sides]int{max(0, in.grace[above]-1), max(0, in.grace[below]-1)}
	for g, input := range &s.inputs {
		if g == pointGauge {
			input = s.deviation
		}
		// These two can be high in ordinary times, so they hold only what they raised.
		if g != in.gauge && (g == valueGauge || g == driftGauge || g == lullGauge) {
			continue
		}
		side, _ := sideOf(input)
		in.evidence[g] += greater(p.rates[g], 1.0/evidenceSteps) * (clamp(input/t[g][side], -2, 2) - in.evidence[g])
		if side, size := sideOf(in.evidence[g]); matters && size >= holdShare && input*in.evidence[g] > 0 && (g != valueGauge || s.deviation != 0) {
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

func (in *incident) add(centre float64, s *sample, score float64) {
	in.length++
	rate := 1 / float64(in.length)
	in.severity += rate * (score - in.severity)
	in.changes += rate * (s.change - in.changes)
	surprise := centre - in.meanExpected
	in.meanExpected += rate * surprise
	in.meanSeen += rate * (s.value - in.meanSeen)
	in.variance += surprise * (centre - in.meanExpected)
	in.covariance += surprise * (s.value - in.meanSeen)
}

// change is the line from what was expected to what was seen.
func (in *incident) change() line {
	gain := 1.0
	if in.variance > 0 {
		// A shape too faint to measure must not be stretched more than the level.
		most := 2 * max(1, math.Abs(in.meanSeen)/max(math.Abs(in.meanExpected), tiniest))
		gain = clamp(in.covariance/in.variance, leastGain, min(most, 1/leastGain))
	}
	return line{shift: in.meanSeen - gain*in.meanExpected, gain: gain}
}
