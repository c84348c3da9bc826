package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// judge opens or sustains an incident, and returns the size of the score. One
// in a direction that the user does not care for is opened all the same, so
// that it is not learnt.
func (d *Detector) judge(s *sample, t *thresholds) float64 {
	score, gauge := d.score(s, t)
	matters := math.Abs(s.value-s.expected) >= d.settings.MinDeviation
	switch in := &d.incident; {
	case in.open:
		in.weigh(s, t, &d.pace, matters)
		if matters && (gauge <= valueGauge && score >= 1 || in.persists(s, d.hours.noise(), &d.pace)) {
			side, _ := sideOf(s.deviation)
			in.grace[side] = d.pace.calm
		}
		if in.over() {
			return 0 // the averages still carry the incident
		}
	case score >= 1 && matters:
		d.openIncident(s, gauge)
	}
	return min(score, largestScore)
}

func (d *Detector) openIncident(s *sample, gauge int) {
	in, reading := &d.incident, d.meter.readings[gauge]
	*in = incident{open: true, gauge: gauge, since: place{d.normal.day, d.normal.slot}}
	in.evidence[gauge] = math.Copysign(1, reading)
	if gauge == pointGauge || gauge == jitterGauge {
		reading = s.value - s.expected
	}
	side, _ := sideOf(reading)
	in.grace[side] = d.pace.calm
	d.records.fresh, d.records.waiting = peaks{}, peaks{} // the lead-in is part of it
}

// score is the largest share of its threshold that a gauge has reached, and
// that gauge. An average counts only while the present value bears out half of it.
func (d *Detector) score(s *sample, t *thresholds) (score float64, gauge int) {
	side, size := sideOf(s.deviation)
	score = size / t[pointGauge][side]
	for g := pointGauge + 1; g < gauges; g++ {
		towards, reach := sideOf(d.meter.readings[g])
		if s.inputs[g]*d.meter.readings[g] <= reach*reach/2 || g == valueGauge && towards != side {
			continue
		}
		share := reach / t[g][towards]
		if g == valueGauge {
			share = d.surprisingShare(share, s)
		}
		if share > score {
			score, gauge = share, g
		}
	}
	return score, gauge
}

// surprisingShare cuts the value gauge's share down unless the value is also a
// surprise: a trend, a busy day and plain noise all set narrow records.
func (d *Detector) surprisingShare(share float64, s *sample) float64 {
	if d.counts.byOnes() && math.Abs(s.deviation) < byOneMargin {
		return 0
	}
	noise := d.normal.noise + d.normal.shapeWeight()*(s.noise-d.normal.noise)
	beyondNoise := math.Abs(s.value-s.expected) / (d.leniency*valueNoise*noise + tiniest)
	unforeseen := s.deviation / (valuePart * s.inputs[valueGauge])
	return min(numeric.Larger(min(share, beyondNoise), share/plainRecord), unforeseen)
}
