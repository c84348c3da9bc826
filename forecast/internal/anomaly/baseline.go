package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// A first weekend or a holiday may fall to nearZero of a workday's load, or rise to busiestWeekend.
	busiestWeekend = 1.25
	// shapedAbove is the weight of the daily shape above which a series is
	// taken to follow people's days, and so perhaps their weekends.
	shapedAbove = 0.75
	// edgeNoises is the least change between two slots that is the edge of a job.
	edgeNoises = 5
)

// baseline learns the level and the shape of a series. Until it writes, a copy
// changes nothing in the original.
type baseline struct {
	history
	ever span // all that the two weeks before today did

	slot    int
	usual   usual
	job     scheduledJob
	edge    span    // the levels round the present slot, if a job starts or ends in it
	centre  float64 // of the present slot, before the offset
	scales  scales
	sum     float64 // of the values in the present slot
	count   int
	flagged bool // the flag was up in the present slot

	flat   float64 // about the median of the last day
	offset float64 // of the last hour from centre
	// Mean distances over the last day: from the expected value, and from flat.
	miss, spread float64
	// The errors of the daily shape and of flat, and the samples behind them.
	shapeError, flatError, compared float64
}

// enter moves to a step's slot. Spikes up to the height chance come at any time.
func (b *baseline) enter(cal *calendar.Calendar, index int64, m calendar.Moment, chance, noise float64) {
	slot := m.Second / b.slotSeconds
	if m.Day == b.day && slot == b.slot {
		return
	}
	if m.Day != b.day {
		b.turnTo(cal, index, m)
	}
	b.slot, b.sum, b.count, b.flagged = slot, 0, 0, false
	centre, last := b.centre, b.usual
	b.setUsual(m.Holiday, chance)
	switch {
	case (last.days == 0) != (b.usual.days == 0):
		b.offset += centre - b.centre
		b.usual.guess = b.usual.days > 0 // the offset was from no shape at all
	case last.guess && !last.trusted() && b.usual.trusted():
		b.offset = 0 // it only made up for a kind of day that was unknown
	}
	if b.edge = nothing(); b.slotSeconds > cal.Step() {
		b.edge = b.edges(slot, edgeNoises*noise)
	}
	if b.usual.trusted() && !b.usual.guess {
		b.job.allowForLength(&b.history, slot, chance, &b.usual)
	}
}

func (b *baseline) setUsual(holiday bool, chance float64) {
	u, weight := b.lookUpOnEitherClock(b.slot, b.flat, chance, holiday), b.shapeWeight()
	// Where the days differ only by chance, their median is noisier than the level.
	flat := b.flat
	if u.alike >= quorum || weight >= 0.5 {
		flat = numeric.Clamp(flat, min(u.seen.low, u.typical), max(u.seen.high, u.typical))
	}
	b.centre = weight*u.typical + (1-weight)*flat
	// A first rest day that was like a workday speaks for the second.
	const distinctShare = 0.2
	echoed := u.alike == 1 && u.days > quorum && u.likely.high-u.likely.low < distinctShare*u.typical
	switch {
	case u.days == 0:
		u.likely.join(b.ever)
	case weight <= shapedAbove && u.days < daysToWeigh-2:
		u.likely.cover(b.flat)
	case weight > shapedAbove && u.typical > 0 && (holiday || !u.trusted() && !echoed):
		if u.guess = true; b.rested(0) {
			u.likely.cover(nearZero * min(u.typical, b.flat))
			u.likely.cover(busiestWeekend * max(u.typical, b.flat))
		} else {
			u.likely.cover(max(u.typical, b.flat) / nearZero)
		}
	}
	u.likely.cover(b.centre)
	b.usual = u
}

// ranges fills in the expected value, and the likely and the seen range.
func (b *baseline) ranges(m calendar.Moment, positive bool, o *expectation) {
	u := &b.usual
	o.expected, o.likely, o.seen = b.centre+b.offset, span{u.likely.low + b.offset, u.likely.high + b.offset}, u.seen
	o.seen.join(u.likely)
	o.seen = o.seen.widen(b.offset) // it keeps the old level, so that a return to it is never abnormal
	if u.guess {
		o.likely = o.seen
	} else if m.Second < 2*calendar.Hour && (b.rested(0) || b.rested(1)) {
		o.likely.join(u.likely) // the offset may belong to another kind of day
	}
	o.slotLow = o.seen.low
	if b.edge.low <= b.edge.high {
		o.likely.join(b.edge.widen(b.offset))
		o.seen.join(o.likely)
	}
	if !positive {
		return
	}
	lowest := 0.0
	if u.alike >= quorum || u.guess {
		// An offset from busier hours must not make an outage in the quiet ones usual.
		lowest = numeric.Larger(0, min(u.likely.low, u.seen.low)/4)
	}
	for _, v := range [...]*float64{&o.expected, &o.likely.low, &o.likely.high, &o.seen.low, &o.seen.high} {
		*v = numeric.Larger(*v, lowest)
	}
}

// startDay takes in the day that has ended. It leaves the expected value where
// it is: the offset has already made up for what the old slope missed.
func (b *baseline) startDay(holiday bool, chance float64) {
	before := b.centre
	b.slope = b.steadySlope()
	b.setUsual(holiday, chance)
	b.offset += before - b.centre
}

func (b *baseline) shapeWeight() float64 {
	if b.flatError == 0 {
		return 0.5
	}
	ratio := b.shapeError / b.flatError
	ratio *= ratio
	return 1 / (1 + ratio*ratio)
}

// note adds a value to the table, incident or not: the table outvotes what
// happens once, and must see a thing twice to learn it.
func (b *baseline) note(x float64, flagged, idles bool) {
	b.sum, b.count, b.flagged = b.sum+x, b.count+1, b.flagged || flagged
	near := b.flat
	if idles {
		near = 0 // which is then stored exactly
	}
	b.write(b.slot, b.sum/float64(b.count), near, b.flagged)
}

// follow moves the level towards an ordinary value. Its moves are clipped, so
// that spikes do not lift it.
func (b *baseline) follow(s *sample, offsetRate, dayRate float64) {
	const farMisses = 8
	miss, lift := s.value-b.centre-b.offset, s.value-b.flat
	if far := min(math.Abs(miss), math.Abs(s.value-b.centre)); far > farMisses*b.miss && math.Abs(s.excess) < math.Abs(miss)/4 && b.usual.trusted() && b.shapeWeight() > shapedAbove {
		return // like some earlier day, as a job that is new or gone: it says nothing of the level
	}
	b.miss += dayRate * (math.Abs(miss) - b.miss)
	b.spread += dayRate * (math.Abs(lift) - b.spread)
	if b.usual.trusted() {
		b.compared++
		rate := numeric.Larger(1/b.compared, dayRate/3)
		b.shapeError += rate * (math.Abs(s.value-b.usual.typical) - b.shapeError)
		b.flatError += rate * (math.Abs(lift) - b.flatError)
	}
	b.offset += offsetRate * clip(miss, -3*b.miss, 3*b.miss)
	b.flat += dayRate * clip(2*lift, -b.spread, b.spread)
}

// moved follows a change of history.level along a line.
func (b *baseline) moved(change line) {
	u := &b.usual
	for _, v := range [...]*float64{&b.flat, &b.centre, &u.typical, &u.likely.low, &u.likely.high, &u.seen.low, &u.seen.high, &b.edge.low, &b.edge.high, &b.ever.low, &b.ever.high} {
		*v = change.at(*v)
	}
	b.offset, b.sum, b.count, b.flagged = 0, 0, 0, false
}
