package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// The sides of a deviation.
const (
	above = iota
	below
	sides
)

func sideOf(v float64) (side int, size float64) {
	if v < 0 {
		return below, -v
	}
	return above, v
}

// The gauges: each measures one way of being abnormal, and is judged against
// its own record.
const (
	pointGauge  = iota // one step's deviation, unless it is common at this hour
	ratioGauge         // a drop as a ratio, which shows when load is low
	valueGauge         // the value itself
	slotGauge          // the deviation of a whole slot, which shows a missing spike
	shortGauge         // the deviation over a few steps
	longGauge          // the deviation over many steps
	driftGauge         // hours of deviation from earlier days
	jitterGauge        // more change from step to step than usual
	lullGauge          // less of it, as when a value is stuck
	gauges
)

// hasUnit reports whether a gauge reads in the unit of the series.
func hasUnit(gauge int) bool { return gauge != ratioGauge && gauge < jitterGauge }

// dials holds a number for each gauge.
type dials [gauges]float64

// sample is one step as the gauges see it.
type sample struct {
	outlook
	noise, least float64 // the usual change between steps, and the least deviation that counts
	value        float64
	deviation    float64 // from the usual range
	move         float64 // since the last step
	change       float64 // the same, apart from what was expected
	inputs       dials   // of this step alone
	score        float64 // without its sign
}

// meter turns samples into readings, by averaging each gauge over its window.
type meter struct {
	readings          dials
	lastMiss          float64
	slotSum, slotSeen float64
	missed            float64 // the fewest events that earlier days had in the present silence
}

// measure fills in the sample and moves the readings.
func (d *Detector) measure(s *sample, moment calendar.Moment) {
	m, x := &d.meter, s.value
	d.negative = d.negative || x < 0
	if d.still++; x != d.last {
		d.still = 0
	}
	s.deviation = s.usual.beyond(x)
	miss := x - s.expected
	s.move = math.Abs(x - d.last)
	s.change = min(math.Abs(miss-m.lastMiss), s.move)

	in := &s.inputs
	in[pointGauge] = d.hours.uncommon(s.deviation)
	in[ratioGauge] = d.dropRatio(s)
	if d.silent(s) {
		in[ratioGauge], s.deviation = -1/leastDivisor, min(s.deviation, -tiniest)
	}
	in[valueGauge] = x - d.normal.flat
	in[shortGauge], in[longGauge] = in[pointGauge], s.deviation
	most := driftClip * numeric.Larger(s.least, d.normal.noise)
	if in[pointGauge] == 0 { // common at this hour, as an unpunctual job is
		in[longGauge] = numeric.Clamp(s.deviation, -most, most)
	}
	if d.normal.past.days > 0 && !d.normal.otherPattern(s) {
		in[driftGauge] = s.anchor.beyond(x)
		if math.Abs(s.deviation) < math.Abs(in[driftGauge])/4 {
			// One step that is like some earlier day, such as a late job, is no drift.
			in[driftGauge] = numeric.Clamp(in[driftGauge], -most, most)
		}
	}
	usualChange := numeric.Larger(s.noise, s.least/jitterClip)
	if d.counts.byOnes() {
		usualChange = numeric.Larger(usualChange, 0.5) // flipping between two counts is not rough
	}
	in[jitterGauge] = min(s.change/usualChange, jitterClip) - 1
	if noise := d.hours.ownNoise(); x != 0 && noise > leastShare/10*math.Abs(s.expected) {
		// One rough day, as with a weekly job, does not make that hour's other days a lull.
		in[lullGauge] = min(s.move/min(noise, d.normal.noise+tiniest), 2) - 1
	}
	in[slotGauge] = d.slotDeviation(s, moment)

	m.lastMiss, d.last = miss, x
	copy(m.readings[:shortGauge], in[:])
	for g := shortGauge; g < gauges; g++ {
		m.readings[g] += d.pace.rates[g] * (in[g] - m.readings[g])
	}
}

// slotDeviation is 0 except at the end of a whole slot of several steps.
func (d *Detector) slotDeviation(s *sample, moment calendar.Moment) float64 {
	m, step, length := &d.meter, d.cal.Step(), d.normal.diary.slotSeconds
	m.slotSum += s.value
	m.slotSeen++
	if (moment.Second+step)/length == d.normal.slot {
		return 0
	}
	sum, seen := m.slotSum, m.slotSeen
	m.slotSum, m.slotSeen = 0, 0
	if seen == 1 || int(seen)*step != length {
		return 0
	}
	deviation := s.usual.beyond(sum / seen)
	if deviation > 0 {
		return d.hours.uncommon(deviation) // a job that came early
	}
	return deviation
}

// leastDivisor bounds the ratio of a drop to nothing.
const leastDivisor = 0.02

// silent reports whether a count of few events has been none for too long to be chance.
func (d *Detector) silent(s *sample) bool {
	m, past := &d.meter, &d.normal.past
	if s.value != 0 || d.negative {
		m.missed = 0
	} else if event := d.counts.fewOf(s.noise); event > 0 && past.alike >= quorum {
		m.missed += numeric.Larger(min(s.anchor.low, past.seen.low), 0) / (event * d.counts.spread())
	}
	return m.missed > silentEvents
}

// dropRatio is how many times its own size a value is short of the usual range.
// It is 0 where so small a value could be chance, or is common at this hour.
func (d *Detector) dropRatio(s *sample) float64 {
	if d.negative || s.deviation >= 0 {
		return 0
	}
	chance := numeric.Larger(ratioNoise*d.hours.noise(), commonMargin*d.hours.common[below])
	switch own := d.hours.ownNoise(); {
	case d.normal.past.lenient:
		chance = quietestWeekend * d.hours.noise()
	case d.samples >= 2*d.pace.day && d.counts.unheardOf(s.value, d.normal.flat):
		chance = 0 // spikes make the noise large, but never took it this low
	case s.value > quietestWeekend*s.usual.low:
		chance = numeric.Larger(chance, partialNoise*d.hours.noise())
	case own > 0 && !d.counts.touchedZero:
		chance = min(chance, ratioNoise*own) // a workday's noise would hide a weekend's outage
	}
	if d.samples >= warmUpSamples { // until then, any drop may set a record
		chance = numeric.Larger(chance, d.counts.chanceDrop(s))
	}
	if -s.deviation <= numeric.Larger(chance, countSlack*d.counts.unit())+leastShare*d.normal.flatError {
		return 0
	}
	return s.deviation / (s.value + leastDivisor*s.usual.low)
}
