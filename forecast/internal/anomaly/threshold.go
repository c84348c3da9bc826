package anomaly

import "math"

const (
	// tiniest keeps thresholds above zero for a series that has only been zero.
	tiniest = 1e-30
	// settledDays is the age from which the slow gauges have a record to go by.
	settledDays = 4
)

// thresholds holds the reading at which each gauge is abnormal.
type thresholds [gauges][sides]float64

func (d *Detector) setThresholds(t *thresholds, s *sample) {
	margins := dials{pointMargin, ratioMargin, valueMargin, slotMargin, shortMargin, longMargin, driftMargin, jitterMargin, lullMargin}
	noise, least := s.noise, s.least
	// The more earlier days differ, the less it means to be just outside them.
	width := d.normal.past.seen.width()
	wander := wanderShare * (min(d.normal.shapeError, d.normal.flatError) - noise)
	quick, slow := greater(shortFloor*noise, wander), greater(slowFloor*noise, widthShare*width)
	floors := dials{greater(pointFloor*noise, 2*wander), ratioFloor, valueFloor * d.normal.noise, greater(quick, width), quick, greater(slow, wander), slow, jitterFloor, lullFloor}
	youth := youthSamples / float64(d.samples+1)
	slack := countSlack * d.counts.unit()
	for g := range gauges {
		margin := margins[g] * (1 + youth*d.pace.windows[g]) * d.leniency
		up, down := float64(d.records.standing[g][above]), float64(d.records.standing[g][below])
		switch g {
		case slotGauge: // it has few readings of its own
			up, down = greater(up, float64(d.records.standing[shortGauge][above])), greater(down, float64(d.records.standing[shortGauge][below]))
		case pointGauge:
			up, down = greater(up, commonMargin*d.hours.common[above]), greater(down, commonMargin*d.hours.common[below])
		}
		t[g] = [sides]float64{margin * greater(up, floors[g]), margin * greater(down, floors[g])}
		if hasUnit(g) {
			events := slack * min(1, d.counts.spread()*d.pace.rates[g])
			t[g][above] = greater(greater(t[g][above], least), greater(events, up+events/2))
			t[g][below] = greater(t[g][below], least)
		}
	}
	d.muteUnready(t)
}

// muteUnready turns off the gauges that need whole days behind their records.
func (d *Detector) muteUnready(t *thresholds) {
	never := [sides]float64{math.Inf(1), math.Inf(1)}
	if d.samples < 2*d.pace.day {
		t[valueGauge], t[slotGauge] = never, never
	}
	if d.samples < settledDays*d.pace.day {
		t[driftGauge], t[lullGauge] = never, never
	}
	if d.normal.past.alike < quorum || d.normal.past.lenient {
		t[lullGauge] = never
	}
	t[jitterGauge][below], t[lullGauge][above] = never[below], never[above]
}

// leastDeviation is too small a part of the series for anyone to be told of.
func (d *Detector) leastDeviation(expected float64) float64 {
	n := &d.normal
	days := float64(d.samples) / float64(d.pace.day)
	share := leastShare + youngShare/(1+days*days*days*days)
	level := greater(math.Abs(expected), math.Abs(n.flat))
	return tiniest + d.leniency*(share*level+min(greater(swingShare*n.flatError*n.shapeWeight(), peakShare*math.Abs(expected-n.flat)), mostSwing*math.Abs(expected)))
}

// band is the range outside which a single value is abnormal.
func (d *Detector) band(view outlook, t *thresholds) (lower, upper float64) {
	lower = min(view.usual.low-t[pointGauge][below], view.expected-d.settings.MinDeviation)
	upper = max(view.usual.high+t[pointGauge][above], view.expected+d.settings.MinDeviation)
	if !d.negative {
		lower = max(lower, 0)
	}
	return lower, upper
}

// score is the largest share of its threshold that a gauge has reached, and
// that gauge. An average counts only while the present value bears it out.
func (d *Detector) score(s *sample, t *thresholds) (score float64, gauge int) {
	side, size := sideOf(s.deviation)
	score = size / t[pointGauge][side]
	for g := pointGauge + 1; g < gauges; g++ {
		towards, reach := sideOf(d.meter.readings[g])
		share := reach / t[g][towards]
		switch {
		case g == valueGauge:
			if towards != side || reach == 0 {
				continue
			}
			share = d.surprisingShare(share, s)
		case s.inputs[g]*d.meter.readings[g] <= 0:
			continue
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
	noise := d.normal.noise + d.normal.shapeWeight()*(s.noise-d.normal.noise)
	beyondNoise := math.Abs(s.value-s.expected) / (d.leniency*valueNoise*noise + tiniest)
	unforeseen := s.deviation / (valuePart * s.inputs[valueGauge])
	return min(greater(min(share, beyondNoise), share/plainRecord), unforeseen)
}
