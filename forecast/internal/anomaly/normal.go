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

	flat   float64 // the level over the last day
	offset float64 // of the last hours from centre
	// The recent errors of the daily shape and of the flat level.
	shapeError, flatError float64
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

	before, blind := n.centre, n.past.days == 0
	n.recall(m)
	if blind != (n.past.days == 0) {
		n.offset += before - n.centre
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
	n.centre = weight*p.typical + (1-weight)*clamp(n.flat, p.repeated.low, p.repeated.high)
	if (p.alike == 0 || m.Holiday) && p.days > 0 && weight > shapedAbove && p.typical > 0 {
		if m.Weekend() {
			p.repeated.cover(quietestWeekend * min(p.typical, n.flat))
			p.repeated.cover(busiestWeekend * max(p.typical, n.flat))
		} else {
			p.repeated.cover(max(p.typical, n.flat) / quietestWeekend)
		}
	}
	n.past = p
}

func (n *normal) shapeWeight() float64 {
	if n.flatError == 0 {
		return 0
	}
	ratio := n.shapeError / n.flatError
	ratio *= ratio
	return 1 / (1 + ratio*ratio)
}

func (n *normal) outlook() outlook {
	anchor := n.past.repeated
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

// follow moves the level towards an ordinary value.
func (n *normal) follow(x, offsetRate, dayRate float64) {
	n.offset += offsetRate * (x - n.centre - n.offset)
	if n.past.days > 0 {
		n.shapeError += dayRate * (math.Abs(x-n.past.typical) - n.shapeError)
		n.flatError += dayRate * (math.Abs(x-n.flat) - n.flatError)
	}
	n.flat += dayRate * (x - n.flat)
}
