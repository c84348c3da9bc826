package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// The signals. Each measures one way of being unusual, and is compared with its own peaks.
const (
	missSignal    = iota // the distance from what was likely
	localSignal          // the same, less that of the last steps
	lastingSignal        // the median of the last three misses
	longSignal           // the mean miss of many steps
	driftSignal          // hours of distance from earlier days
	valueSignal          // the distance from the median of the last day
	slotSignal           // what the mean of a whole slot lacks, which shows a missing short job
	silenceSignal        // the load that has failed to come since the value fell to near zero

	excessSignal // the distance from all that earlier days did, over the hour's scale
	ratioSignal  // the logarithm of the value over what was likely
	runSignal    // the steps in a row that were clearly to one side
	roughSignal  // the mean change between steps, over the usual one
	stillSignal  // the steps for which the value has been the same, and not zero
	signalCount

	firstUnitless = excessSignal
)

// The time constants of the means, in steps.
const localSteps, longSteps, recentSteps = 8.0, 16.0, 30.0

// sample is one step.
type sample struct {
	expectation
	value        float64
	suspect      bool
	miss, excess float64 // the distances from likely and from seen
	move         float64 // since the last step
	change       float64 // the same, apart from what was expected
}

// signals holds the present value of each signal, and what is needed to work out the next.
type signals struct {
	values [signalCount]float64
	recent [signalCount]float32 // the mean size of each over the last steps

	misses             [2]float64 // the last two
	residual           float64    // the last value less the expected one
	local              float64    // a short mean of the miss
	last               float64
	still              int // samples for which the value has not changed
	slotSum, slotCount float64
}

// measure moves the signals on by a sample.
func (d *Detector) measure(s *sample, endsSlot bool) {
	m, b, x := &d.signals, &d.baseline, s.value
	v := &m.values
	s.move = math.Abs(x - m.last)
	s.change = min(math.Abs(x-s.expected-m.residual), s.move)
	m.residual = x - s.expected

	v[missSignal], v[localSignal], v[valueSignal] = s.miss, s.miss-m.local, x-b.flat
	v[lastingSignal] = medianOfThree(s.miss, m.misses[0], m.misses[1])
	v[longSignal] += (s.miss - v[longSignal]) / longSteps
	if v[runSignal] += math.Copysign(1, s.miss); math.Abs(s.miss) < 3*b.miss {
		v[runSignal] = 0
	} else if s.miss*m.misses[0] < 0 {
		v[runSignal] = math.Copysign(1, s.miss)
	}
	v[excessSignal] = s.excess / s.scale
	v[roughSignal] += (min(s.change/numeric.Larger(s.noise, s.scale/4), 6) - v[roughSignal]) / longSteps
	if b.usual.days > 0 {
		most := 4*numeric.Larger(s.noise, d.noise) + math.Abs(b.offset) + s.least // a spike is no drift
		v[driftSignal] += d.driftRate * (numeric.Clamp(b.usual.likely.beyond(x), -most, most) - v[driftSignal])
	}
	if floor := (x-s.miss)/50 + b.miss + d.resolution + tiniest; !d.negative {
		v[ratioSignal] = numeric.Log2((x + floor) / (x - s.miss + floor))
	} else {
		v[ratioSignal] = 0
	}
	if low := min(b.usual.likely.low, b.usual.seen.low, b.flat); !d.negative && b.usual.alike >= quorum && x < nearZero*low {
		v[silenceSignal] += x - low
	} else {
		v[silenceSignal] = 0
	}
	if b.count == 0 {
		m.slotSum, m.slotCount = 0, 0
	}
	m.slotSum, m.slotCount, v[slotSignal] = m.slotSum+x, m.slotCount+1, 0
	if endsSlot && int(m.slotCount)*d.cal.Step() == b.slotSeconds {
		v[slotSignal] = min(0, m.slotSum/m.slotCount-s.slotLow)
	}

	if m.still++; x != m.last {
		m.still = 0
	}
	if v[stillSignal] = float64(m.still); x == 0 {
		v[stillSignal] = 0
	}
	m.local += (s.miss - m.local) / localSteps
	m.misses, m.last = [2]float64{s.miss, m.misses[0]}, x
}

// remember adds an ordinary step to the recent sizes of the signals.
func (m *signals) remember(samples int) {
	rate := float32(numeric.Rate(float64(samples), recentSteps))
	for i, v := range &m.values {
		m.recent[i] += rate * (float32(math.Abs(v)+tiniest) - m.recent[i])
	}
}

// forget clears what the means still hold of an incident.
func (m *signals) forget() {
	*m = signals{recent: m.recent, last: m.last, still: m.still}
}
