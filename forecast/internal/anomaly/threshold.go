package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// tiniest keeps thresholds above zero for a series that has only been zero.
	tiniest = 1e-30
	// settledDays is the age from which the slow gauges have a record to go by.
	settledDays = 4
)

// thresholds holds the reading at which each gauge is abnormal.
type thresholds [gauges][sides]float64

func (d *Detector) setThresholds(t *thresholds, s *sample) {
	margins := dials{
		pointGauge: pointMargin, ratioGauge: ratioMargin, valueGauge: valueMargin,
		slotGauge: slotMargin, shortGauge: shortMargin, longGauge: longMargin,
		driftGauge: driftMargin, jitterGauge: jitterMargin, lullGauge: lullMargin,
	}
	floors := d.floors(s.noise)
	youth := youthSamples / float64(d.samples+1)
	unit, spread := d.counts.unit(), d.counts.spread()
	slack, skew := countSlack*unit, countSkew*numeric.Larger(d.counts.event(s.noise), unit)
	least := s.least
	if d.counts.byOnes() {
		least = numeric.Larger(least, byOneMargin)
	}
	for g := range gauges {
		if g == longGauge {
			least = s.least
		}
		// However sensitive, a gauge must beat its record.
		margin := (1 + (margins[g]-1)*d.leniency*d.leniency) * (1 + youth*d.pace.windows[g])
		floor := floors[g] * d.leniency
		up, down := d.record(g)
		t[g] = [sides]float64{margin * numeric.Larger(up, floor), margin * numeric.Larger(down, floor)}
		if hasUnit(g) {
			events := slack * numeric.Clamp(spread*d.pace.rates[g], 0, 1)
			t[g][above] = numeric.Larger(numeric.Larger(t[g][above]+skew*d.pace.rates[g], least), numeric.Larger(events, up+events/2))
			t[g][below] = numeric.Larger(t[g][below], least)
		}
	}
	d.muteUnready(t)
}

// record is what a gauge has to beat at this hour.
func (d *Detector) record(g int) (up, down float64) {
	up, down = d.records.of(g, above), d.records.of(g, below)
	switch g {
	case slotGauge: // it has few readings of its own
		return numeric.Larger(up, d.records.of(shortGauge, above)), numeric.Larger(down, d.records.of(shortGauge, below))
	case pointGauge:
		return numeric.Larger(up, commonMargin*d.hours.common[above]), numeric.Larger(down, commonMargin*d.hours.common[below])
	}
	return up, down
}

// floors stand in for records that are low by chance.
func (d *Detector) floors(noise float64) dials {
	// The more earlier days differ, the less it means to be just outside them.
	width := d.normal.past.seen.width()
	wander := wanderShare * (min(d.normal.shapeError, d.normal.flatError) - noise)
	quick, slow := numeric.Larger(shortFloor*noise, wander), numeric.Larger(slowFloor*noise, widthShare*width)
	drift := slow
	if d.samples < earlyDays*d.pace.day {
		drift = numeric.Larger(slow, weekdayShare*d.normal.flatError) // until each weekday has been seen
	}
	return dials{
		pointGauge: numeric.Larger(pointFloor*noise, 2*wander), ratioGauge: ratioFloor, valueGauge: valueFloor * d.normal.noise,
		slotGauge: numeric.Larger(quick, width), shortGauge: quick, longGauge: numeric.Larger(slow, wander),
		driftGauge: drift, jitterGauge: jitterFloor, lullGauge: lullFloor,
	}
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
	if d.normal.diary.clock.unsettled(d.normal.day) {
		t[jitterGauge], t[lullGauge] = never, never // the rough hours may have moved
	}
	t[jitterGauge][below], t[lullGauge][above] = never[below], never[above]
}

// leastDeviation is too small a part of the series for anyone to be told of.
func (d *Detector) leastDeviation(expected float64) float64 {
	n := &d.normal
	days := float64(d.samples) / float64(d.pace.day)
	level := numeric.Larger(math.Abs(expected), math.Abs(n.flat))
	swing := numeric.Larger(swingShare*n.flatError*n.shapeWeight(), peakShare*math.Abs(expected-n.flat))
	// A series that has hardly moved has no daily swing to come.
	young := min(youngShare*level, youngSpreads*n.spread) / (1 + days*days*days*days)
	return tiniest + d.leniency*(leastShare*level+young+min(swing, mostSwing*math.Abs(expected)))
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
