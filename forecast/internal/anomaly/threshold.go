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

func (d *Detector) setThresholds(t *thresholds, expected float64) {
	margins := dials{pointMargin, ratioMargin, valueMargin, slotMargin, shortMargin, longMargin, driftMargin, jitterMargin, lullMargin}
	noise := greater(d.normal.noise, d.hourNoise())
	quick, slow := shortFloor*noise, slowFloor*noise
	floors := dials{pointFloor * noise, ratioFloor, valueFloor * d.normal.noise, quick, quick, slow, slow, slow, lullFloor}
	youth := youthSamples / float64(d.samples+1)
	least := d.leastDeviation(expected)
	slack := countSlack * d.counts.unit()
	for g := range gauges {
		margin := margins[g] * (1 + youth*d.pace.windows[g]) * d.leniency
		up, down := float64(d.records.standing[g][above]), float64(d.records.standing[g][below])
		if g == pointGauge {
			up, down = greater(up, commonMargin*d.hours.common[above]), greater(down, commonMargin*d.hours.common[below])
		}
		up, down = margin*greater(up, floors[g]), margin*greater(down, floors[g])
		if g != ratioGauge && g != lullGauge {
			up, down = greater(up, greater(least, slack*d.pace.rates[g])), greater(down, least)
		}
		t[g] = [sides]float64{up, down}
	}
	d.muteUnready(t)
}

// muteUnready turns off the gauges that need whole days behind their records.
func (d *Detector) muteUnready(t *thresholds) {
	never := [sides]float64{math.Inf(1), math.Inf(1)}
	if d.samples < 2*d.pace.day {
		t[valueGauge] = never
	}
	if d.samples < settledDays*d.pace.day {
		t[driftGauge], t[lullGauge] = never, never
	}
	if d.normal.past.alike < quorum {
		t[lullGauge] = never
	}
	t[lullGauge][above] = never[above]
}

// leastDeviation is too small a part of the series for anyone to be told of.
func (d *Detector) leastDeviation(expected float64) float64 {
	n := &d.normal
	days := float64(d.samples) / float64(d.pace.day)
	share := leastShare + youngShare/(1+days*days*days*days)
	level := greater(math.Abs(expected), math.Abs(n.flat))
	return tiniest + d.leniency*(share*level+swingShare*n.flatError*n.shapeWeight())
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
	point := size / t[pointGauge][side]
	score = point
	for g := pointGauge + 1; g < gauges; g++ {
		towards, reach := sideOf(d.meter.readings[g])
		share := reach / t[g][towards]
		switch {
		case g == valueGauge:
			// A trend or a busy day sets records that are no surprise.
			share = min(share, point/valueGate)
			if towards != side {
				continue
			}
		case s.inputs[g]*d.meter.readings[g] <= 0:
			continue
		}
		if share > score {
			score, gauge = share, g
		}
	}
	return score, gauge
}

// counts finds the size of one event in a series that is mostly none.
type counts struct {
	touchedZero bool
	fractions   bool    // a value has not been a whole number
	smallest    float64 // of the ordinary values that came out of nothing
}

func (c *counts) unit() float64 {
	if c.smallest == 0 && c.touchedZero && !c.fractions {
		return 1
	}
	return c.smallest
}

func (c *counts) learn(s *sample, rate float64) {
	c.touchedZero = c.touchedZero || s.value == 0
	if !c.touchedZero || s.value <= 2*math.Abs(s.expected) || s.usual.low > 0 {
		c.smallest -= rate * c.smallest / recordBlocks
		return
	}
	if c.smallest == 0 || s.value < c.smallest {
		c.smallest = s.value
	}
}
