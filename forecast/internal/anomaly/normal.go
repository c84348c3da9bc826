package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	// quietestWeekend is the share of a workday's load that a first weekend or
	// a holiday may fall to, and busiestWeekend the share it may rise to.
	quietestWeekend = 0.1
	busiestWeekend  = 1.25
	// shapedAbove is the weight of the daily shape above which a series is
	// taken to follow people's days, and so perhaps their weekends.
	shapedAbove = 0.75
	// scheduleDays is how many days make a schedule of spikes that might
	// otherwise have met by chance.
	scheduleDays = 5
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
	centre    float64 // of the present slot, before the offset
	sum, seen float64 // of the values in the present slot
	flagged   bool    // the flag was up in the present slot

	flat   float64 // about the median of the last day
	offset float64 // of the last hours from centre
	// Mean absolute errors over the last day: of the daily shape, of the flat
	// level and of the expected value.
	shapeError, flatError, miss float64
	noise                       float64 // the mean change from step to step
}

// enter moves to a step's slot.
func (n *normal) enter(m calendar.Moment) {
	slot := m.Second / n.diary.slotSeconds
	if m.Day == n.day && slot == n.slot {
		return
	}
	if n.seen > 0 {
		n.diary.write(n.slot, n.sum/n.seen, n.flat, n.flagged)
	}
	n.day, n.slot, n.sum, n.seen, n.flagged = m.Day, slot, 0, 0, false
	n.diary.turnTo(m)

	centre, past := n.centre, n.past
	n.recall(m)
	switch {
	case (past.days == 0) != (n.past.days == 0):
		n.offset += centre - n.centre
	case past.alike == 0 && n.past.alike > 0:
		n.offset = 0 // it only made up for a kind of day that was unknown
	}
	if m.Second%calendar.Hour < n.diary.slotSeconds {
		n.reviseTrend(m)
	}
}

// reviseTrend leaves the expected value where it is: the offset has already
// made up for what the old slope missed.
func (n *normal) reviseTrend(m calendar.Moment) {
	slope := n.diary.steadySlope()
	if slope == n.diary.slope {
		return
	}
	before := n.centre
	n.diary.slope = slope
	n.recall(m)
	n.offset += before - n.centre
}

func (n *normal) recall(m calendar.Moment) {
	p := n.diary.recall(n.slot, n.flat, m.Holiday)
	// Where the days differ only by chance, their median is noisier than the level.
	weight := n.shapeWeight()
	n.centre = weight*p.typical + (1-weight)*clamp(n.flat, p.allowed.low, p.allowed.high)
	switch {
	case weight <= shapedAbove && p.days < scheduleDays:
		p.allowed.cover(n.flat)
	case weight <= shapedAbove && p.alike < scheduleDays:
		p.allowed.cover(clamp(n.flat, p.extent.low, p.extent.high))
	}
	if (p.alike == 0 || m.Holiday) && p.days > 0 && weight > shapedAbove && p.typical > 0 {
		if m.Weekend() {
			p.allowed.cover(quietestWeekend * min(p.typical, n.flat))
			p.allowed.cover(busiestWeekend * max(p.typical, n.flat))
		} else {
			p.allowed.cover(max(p.typical, n.flat) / quietestWeekend)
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
	anchor := n.past.allowed
	usual := span{anchor.low + min(n.offset, 0), anchor.high + max(n.offset, 0)}
	return outlook{expected: n.centre + n.offset, anchor: anchor, usual: usual}
}

// note adds a value to the diary, incident or not: the diary outvotes what
// happens once, and must see a thing twice to learn it.
func (n *normal) note(x float64, flagged bool) {
	n.sum += x
	n.seen++
	n.flagged = n.flagged || flagged
}

// follow moves the level towards an ordinary value. Its moves are clipped, so
// that spikes do not lift it.
func (n *normal) follow(s *sample, offsetRate, dayRate float64) {
	miss, lift := s.value-n.centre-n.offset, s.value-n.flat
	n.noise += dayRate * (s.change - n.noise)
	n.miss += dayRate * (math.Abs(miss) - n.miss)
	n.shapeError += dayRate * (math.Abs(s.value-n.past.typical) - n.shapeError)
	n.flatError += dayRate * (math.Abs(lift) - n.flatError)
	n.offset += offsetRate * clamp(miss, -3*n.miss, 3*n.miss)
	n.flat += dayRate * clamp(2*lift, -n.flatError, n.flatError)
}

// rescale moves all that is known of earlier days to a new level.
func (n *normal) rescale(to line) {
	n.diary.rescale(to)
	n.centre, n.past.allowed, n.offset, n.flagged = to.at(n.centre), to.over(n.past.allowed), 0, false
}
