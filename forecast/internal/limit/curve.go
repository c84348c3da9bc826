package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	// fewestCurvePoints can show a curve.
	fewestCurvePoints = 8
	// curveShare is the most of a line's squared error that a curve may leave.
	curveShare = 0.05
	// curveSpans is how many times its span a curve is carried forward.
	curveSpans = 2
	// cycleSpans is how many times a curve's span a trend must have held to overrule it.
	cycleSpans = 4
)

// curve is growth that speeds up. Its slope gains acceleration each second,
// and the acceleration grows at rate: 0 for a parabola.
type curve struct {
	span                      float64 // 0 if there is no curve
	top                       point
	slope, acceleration, rate float64
	tolerance                 float64
}

// bend is the rise in some seconds that an acceleration of 1 adds to a line.
func bend(rate, seconds float64) float64 {
	if rate == 0 {
		return seconds * seconds / 2
	}
	return (math.Expm1(rate*seconds) - rate*seconds) / (rate * rate)
}

func (c *curve) at(time float64) float64 {
	ahead := time - c.top.time
	return c.top.level + c.slope*ahead + c.acceleration*bend(c.rate, ahead)
}

// fitCurve returns a curve if it fits far better than a line, and better than
// two lines: one change of slope is no reason to expect more.
func fitCurve(points []point, end, precision float64) curve {
	n := len(points)
	if n < fewestCurvePoints {
		return curve{}
	}
	whole, early, late := fitLine(points), fitLine(points[:n/2]), fitLine(points[n/2:])
	if early.slope <= 0 || late.slope < 1.2*early.slope {
		return curve{}
	}
	span := points[n-1].time - points[0].time
	best, least := fitBend(points, &whole, end, 0)
	if least > whole.squaredError()/2 {
		return curve{}
	}
	// A parabola is the most cautious, so each faster rate must fit clearly better.
	for foldings := 0.5; foldings < 8; foldings *= 1.4 {
		if c, squares := fitBend(points, &whole, end, foldings/span); squares < 0.8*least {
			best, least = c, squares
		}
	}
	if best.acceleration <= 0 || least+precision*precision > curveShare*whole.squaredError() || least > twoLinesError(points) {
		return curve{}
	}
	best.span, best.tolerance = span, 4*math.Sqrt(least/float64(n-3))+precision
	return best
}

// fitBend is least squares at a given rate. It also returns the squared error.
func fitBend(points []point, levels *line, end, rate float64) (curve, float64) {
	var buffer [mostPeaks]point
	bends := buffer[:len(points)]
	for i, p := range points {
		bends[i] = point{p.time, bend(rate, p.time-end)}
	}
	// What a line leaves of the levels is regressed on what a line leaves of the bend.
	straight, products := fitLine(bends), 0.0
	for i, p := range points {
		products += (p.level - levels.at(p.time)) * (bends[i].level - straight.at(p.time))
	}
	acceleration := products / straight.squaredError()
	return curve{
		top:   point{end, levels.at(end) - acceleration*straight.at(end)},
		slope: levels.slope - acceleration*straight.slope, acceleration: acceleration, rate: rate,
	}, max(levels.squaredError()-acceleration*products, 0)
}

// twoLinesError is the least squared error of one line for the earlier points and one for the later.
func twoLinesError(points []point) float64 {
	var before [mostPeaks + 1]float64
	var forward, backward line
	for i, p := range points {
		forward.add(p)
		before[i+1] = forward.squaredError()
	}
	least := math.Inf(1)
	for i := len(points) - 1; i > 0; i-- {
		backward.add(points[i])
		least = min(least, before[i]+backward.squaredError())
	}
	return least
}

// wait is the time until the curve reaches the limit, or +Inf if that is beyond its horizon.
func (c *curve) wait(now, limit float64) float64 {
	ahead := curveSpans * c.span
	if !(c.at(now+ahead) > limit) {
		return math.Inf(1)
	}
	// On a convex curve, Newton's method closes in from above.
	for range 30 {
		since := now + ahead - c.top.time
		slope := c.slope + c.acceleration*(since+c.rate*bend(c.rate, since))
		change := (c.at(now+ahead) - limit) / slope
		if ahead -= change; !(ahead > 0) {
			return 0
		} else if change < ahead/1000 {
			break
		}
	}
	return ahead
}

// applyCurve brings a date nearer if the longest trend with a curve shows that the
// series still follows it. The latest time stays that of steady growth.
func (t *Tracker) applyCurve(left TimeLeft) TimeLeft {
	for i := len(t.tiers) - 1; i > 0; i-- {
		candidate := &t.tiers[i].trend
		c := &candidate.curve
		// The start of a wave is a curve too, so only one that spans days and most of the history can give a date alone.
		alone := c.span > max(2*calendar.Day, t.history()/2)
		if c.span == 0 || !alone && !(left.Likely < lookAhead*c.span) {
			continue
		}
		if depth := c.at(t.last.time) - t.last.level; depth > candidate.swing+c.tolerance || t.followsTrendLongerThan(cycleSpans*c.span) {
			continue
		}
		wait := c.wait(t.last.time, t.limit)
		if candidate.period > 0 && wait > 0 && wait < left.Likely {
			room := t.limit - c.at(t.last.time)
			wait = candidate.wait(t.last.time, 0, room, room/wait)
		}
		left.Likely = min(left.Likely, wait)
		left.Earliest = min(left.Earliest, wait*(1-2*slopeUncertainty))
		break
	}
	return left
}

// followsTrendLongerThan reports whether a trend of over that many seconds accounts
// for the present. A shorter curve is then only part of a cycle around that trend.
func (t *Tracker) followsTrendLongerThan(seconds float64) bool {
	var buffer [mostTiers]*trend
	trends := t.appendCredible(buffer[:0])
	if len(trends) == 0 {
		return false
	}
	newest := trends[len(trends)-1]
	return newest.span > seconds && newest.departure(t.last, t.limit) <= 0
}
