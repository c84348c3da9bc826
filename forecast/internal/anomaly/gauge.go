package anomaly

import "math"

// meter holds the running averages behind the gauges.
type meter struct {
	short, long, drift  float64
	jitter, usualJitter float64
	lastDeviation       float64
	slotSum, slotSeen   float64
}

func (m *meter) learn(rate float64) { m.usualJitter += rate * (m.jitter - m.usualJitter) }

// forget drops the traces of an incident that is over.
func (m *meter) forget() { m.short, m.long, m.drift, m.jitter = 0, 0, 0, m.usualJitter }

func (d *Detector) measure(x float64, view outlook, lastOfSlot bool) (readings [gauges]float64) {
	m := &d.meter
	deviation := view.usual.beyond(x)
	m.short += (deviation - m.short) / shortSteps
	m.long += (deviation - m.long) / longSteps
	m.jitter += (math.Abs(deviation-m.lastDeviation) - m.jitter) / jitterSteps
	m.lastDeviation = deviation
	if d.normal.past.days > 0 {
		m.drift += d.pace.drift * (view.anchor.beyond(x) - m.drift)
	}
	m.slotSum += x
	m.slotSeen++
	if lastOfSlot {
		if m.slotSeen > 1 && int(m.slotSeen)*d.cal.Step() == d.normal.diary.slotSeconds {
			readings[slotGauge] = view.usual.beyond(m.slotSum / m.slotSeen)
		}
		m.slotSum, m.slotSeen = 0, 0
	}
	readings[pointGauge] = d.hours.excess(deviation)
	if deviation < 0 && !d.negative {
		readings[ratioGauge] = deviation / (x + 0.05*view.usual.low)
	}
	readings[valueGauge] = x - d.normal.flat
	readings[shortGauge], readings[longGauge], readings[driftGauge] = m.short, m.long, m.drift
	readings[jitterGauge] = m.jitter
	return readings
}

// thresholds holds the reading at which each gauge is abnormal.
type thresholds [gauges][sides]float64

func (d *Detector) setThresholds(t *thresholds, view outlook) {
	margins := [gauges]float64{pointMargin, ratioMargin, valueMargin, shortMargin, slotMargin, longMargin, driftMargin, jitterMargin}
	windows := [gauges]float64{1, 1, 1, shortSteps, 5, longSteps, 1 / d.pace.drift, jitterSteps}
	youth := youthSamples / float64(d.samples+1)
	least := max(leastShare*max(math.Abs(view.expected), math.Abs(d.normal.flat)), 1e-30)
	for g := range gauges {
		margin := margins[g] * (1 + youth*windows[g]) / d.settings.Sensitivity
		for side := range sides {
			record := float64(d.records.standing[g][side])
			switch g {
			case pointGauge:
				t[g][side] = max(least, margin*(record+d.hours.common[side])) - d.hours.common[side]
			case ratioGauge:
				t[g][side] = max(0.5, margin*record)
			default:
				t[g][side] = max(least, margin*record)
			}
		}
	}
}

func (d *Detector) band(t *thresholds, view outlook) (lower, upper float64) {
	lower = view.usual.low - d.hours.common[below] - t[pointGauge][below]
	upper = view.usual.high + d.hours.common[above] + t[pointGauge][above]
	lower, upper = min(lower, view.expected-d.settings.MinDeviation), max(upper, view.expected+d.settings.MinDeviation)
	if !d.negative {
		lower = max(lower, 0)
	}
	return lower, upper
}

// judge opens or sustains an incident, and returns the score.
func (d *Detector) judge(x float64, view outlook, readings *[gauges]float64, t *thresholds) float64 {
	deviation := view.usual.beyond(x)
	side, size := sideOf(deviation)
	var shares [gauges]float64
	for g, reading := range readings {
		if s, reach := sideOf(reading); s == side && size > 0 || g == jitterGauge {
			shares[g] = reach / t[g][s]
		}
	}
	shares[pointGauge] = size / (d.hours.common[side] + t[pointGauge][side])
	shares[valueGauge] = min(shares[valueGauge], 2*shares[pointGauge])
	worst := pointGauge
	for g := range gauges {
		if shares[g] > shares[worst] {
			worst = g
		}
	}
	score := shares[worst]
	in := &d.incident
	if !in.open && score >= 1 && math.Abs(x-view.expected) >= d.settings.MinDeviation {
		*in = incident{open: true, side: side, gauge: worst}
	}
	if in.open {
		in.calm++
		still := size >= holdShare*t[longGauge][side] && max(shares[pointGauge], shares[shortGauge], shares[longGauge], shares[ratioGauge]) >= holdShare
		still = still || shares[driftGauge] >= holdShare && math.Abs(view.anchor.beyond(x)) >= holdShare*t[driftGauge][side]
		if still && math.Abs(x-view.expected) >= d.settings.MinDeviation {
			in.calm = 0
		}
	}
	return math.Copysign(score, x-view.expected)
}
