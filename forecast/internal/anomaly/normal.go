package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// quietestWeekend is the share of a workday's load that a first weekend or
	// a holiday may fall to, and busiestWeekend the share it may rise to.
	quietestWeekend = 0.1
	busiestWeekend  = 1.25
	// shapedAbove is the weight of the daily shape above which a series is
	// taken to follow people's days, and so perhaps their weekends.
	shapedAbove = 0.75
)

// outlook is what is normal for one step, before its value is seen.
type outlook struct {
	expected float64
	anchor   span // normal going by earlier days alone
	usual    span // anchor, and the same at the level of the last hours
}

// normal learns the level and the shape of a series.
type normal struct {
	diary diary

	day       int64
	slot      int
	past      precedent
	job       scheduled
	centre    float64 // of the present slot, before the offset
	sum, seen float64 // of the values in the present slot
	flagged   bool    // the flag was up in the present slot

	flat   float64 // about the median of the last day
	offset float64 // of the last hours from centre
	// Mean distances over the last day: from the expected value, from flat, and
	// from one step to the next.
	miss, spread, noise float64
	// The errors of the daily shape and of flat, and the samples behind them.
	shapeError, flatError, compared float64
}

// enter moves to a step's slot. Spikes up to the height chance come at any time.
func (n *normal) enter(m calendar.Moment, unix int64, chance float64) {
	slot := m.Second / n.diary.slotSeconds
	if m.Day == n.day && slot == n.slot {
		return
	}
	if n.seen > 0 {
		n.diary.write(n.slot, n.sum/n.seen, n.flat, n.flagged)
	}
	n.day, n.slot, n.sum, n.seen, n.flagged = m.Day, slot, 0, 0, false
	n.diary.setClock(m, unix)
	n.diary.turnTo(m)

	centre, past := n.centre, n.past
	n.recall(m, chance)
	switch {
	case (past.days == 0) != (n.past.days == 0):
		n.offset += centre - n.centre
	case past.lenient && !past.trusted() && n.past.trusted():
		n.offset = 0 // it only made up for a kind of day that was unknown
	}
	if m.Second%calendar.Hour < n.diary.slotSeconds {
		n.reviseTrend(m, chance)
	}
	if n.past.trusted() && !n.past.lenient {
		n.job.allowForLength(&n.diary, slot, chance, &n.past)
	}
}

// reviseTrend leaves the expected value where it is: the offset has already
// made up for what the old slope missed.
func (n *normal) reviseTrend(m calendar.Moment, chance float64) {
	slope := n.diary.steadySlope()
	if slope == n.diary.slope {
		return
	}
	before := n.centre
	n.diary.slope = slope
	n.recall(m, chance)
	n.offset += before - n.centre
}

func (n *normal) recall(m calendar.Moment, chance float64) {
	var p precedent
	if n.diary.clock.slots == 0 {
		p = n.diary.recall(n.slot, n.flat, chance, m.Holiday)
	} else {
		p = n.diary.recallOnEitherClock(n.slot, n.flat, chance, m.Holiday)
	}
	// Where the days differ only by chance, their median is noisier than the level.
	weight := n.shapeWeight()
	n.centre = weight*p.typical + (1-weight)*numeric.Clamp(n.flat, min(p.seen.low, p.typical), max(p.seen.high, p.typical))
	switch {
	case weight <= shapedAbove && p.days < scheduleDays:
		p.anchor.cover(n.flat)
	case weight <= shapedAbove && p.alike < scheduleDays && !p.weekly:
		p.anchor.cover(numeric.Clamp(n.flat, p.extent.low, p.extent.high))
	}
	if (!p.trusted() && !p.echoed || m.Holiday) && p.days > 0 && weight > shapedAbove && p.typical > 0 {
		p.lenient = true
		if n.diary.pages[n.diary.today].weekend {
			p.anchor.cover(quietestWeekend * min(p.typical, n.flat))
			p.anchor.cover(busiestWeekend * max(p.typical, n.flat))
		} else {
			p.anchor.cover(max(p.typical, n.flat) / quietestWeekend)
		}
	}
	n.past = p
}

func (n *normal) shapeWeight() float64 {
	if n.flatError == 0 {
		return 0.5
	}
	ratio := n.shapeError / n.flatError
	ratio *= ratio
	return 1 / (1 + ratio*ratio)
}

func (n *normal) outlook() outlook {
	anchor, usual := n.past.anchor, n.past.seen
	anchor.cover(n.centre)
	usual.join(anchor)
	return outlook{expected: n.centre + n.offset, anchor: anchor, usual: n.withOffset(usual)}
}

// withOffset widens a range to hold the level of the last hours too. It keeps
// the old level, so that a return to it is never abnormal.
func (n *normal) withOffset(s span) span {
	s.join(span{s.low + n.offset, s.high + n.offset})
	return s
}

// note adds a value to the diary, incident or not: the diary outvotes what
// happens once, and must see a thing twice to learn it.
func (n *normal) note(x float64, flagged bool) {
	n.sum += x
	n.seen++
	n.flagged = n.flagged || flagged
}

// otherPattern reports whether a value is far from the expected one, but like
// some earlier day: a job that is new, or gone. It says nothing of the level.
func (n *normal) otherPattern(s *sample) bool {
	const farMisses = 8
	miss := math.Abs(s.value - s.expected)
	return miss > farMisses*n.miss && math.Abs(s.deviation) < miss/4 && n.past.trusted() && n.shapeWeight() > shapedAbove
}

// follow moves the level towards an ordinary value. Its moves are clipped, so
// that spikes do not lift it.
func (n *normal) follow(s *sample, offsetRate, dayRate float64) {
	if n.otherPattern(s) {
		return
	}
	miss, lift := s.value-n.centre-n.offset, s.value-n.flat
	n.noise += dayRate * (s.change - n.noise)
	n.miss += dayRate * (math.Abs(miss) - n.miss)
	n.spread += dayRate * (math.Abs(lift) - n.spread)
	if n.past.trusted() {
		n.compared++
		rate := numeric.Larger(1/n.compared, dayRate/3)
		n.shapeError += rate * (math.Abs(s.value-n.past.typical) - n.shapeError)
		n.flatError += rate * (math.Abs(lift) - n.flatError)
	}
	n.offset += offsetRate * numeric.Clamp(miss, -3*n.miss, 3*n.miss)
	n.flat += dayRate * numeric.Clamp(2*lift, -n.spread, n.spread)
}

// rescale moves what came before a change to the level after it, or back again.
func (n *normal) rescale(to line, until place, odd bool) {
	n.diary.rescale(to, until, odd)
	n.past.anchor, n.past.seen = to.over(n.past.anchor), to.over(n.past.seen)
	n.centre, n.offset, n.flagged = to.at(n.centre), 0, false
}
