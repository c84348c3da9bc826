package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// departure is 1 if the series is above what the trend allows, -1 if below, or else 0.
func (t *trend) departure(now point, limit float64) float64 {
	top, allowed := t.at(now.time), t.tolerance
	if t.swing > t.tolerance && limit-top < 3*allowed {
		// Uneven clean-ups are tolerated only while the limit is far enough away.
		allowed = max(allowed, limit-top) / 3
	}
	switch height := now.level - top; {
	case height > allowed:
		return 1
	case height < -t.swing-t.tolerance:
		return -1
	}
	return t.drift
}

// timeLeft is how long the series has if the trend goes on from the present level.
// The peak of a cycle that was at the limit at the time passed is not counted again.
func (t *trend) timeLeft(now point, limit, passed float64) TimeLeft {
	top := max(t.at(now.time), now.level)
	if top > now.level+t.swing+t.tolerance {
		top = now.level + t.swing/2
	}
	soonest := 0.0
	if t.swing > 2*t.tolerance { // or else it was noise that touched the limit
		soonest = max(0, passed+t.period/2-now.time)
	}
	if t.period == 0 && t.swing > 0 {
		// Peaks without a period still take about one gap to climb.
		soonest = min(t.gap, (limit-now.level)/(t.swing/t.gap+max(t.slope, 0)))
	}
	slope, uncertainty := t.slope, 2*t.slopeError+slopeUncertainty*math.Abs(t.slope)
	if slope <= t.leastSlope() {
		// A slope that may be chance does not carry the line past the peaks either.
		slope, uncertainty, top = 0, 0, min(top, max(t.highest, now.level))
	}
	room := limit - top
	return TimeLeft{
		Likely:   t.wait(now.time, soonest, room, slope),
		Earliest: t.wait(now.time, 0, room-t.tolerance, slope+uncertainty),
		Latest:   t.wait(now.time, soonest, room+t.tolerance, slope-uncertainty) + t.period/phases,
	}
}

// leastSlope is the steepest slope that may be chance. The scatter of three or
// four peaks is itself uncertain, as with Student's t.
func (t *trend) leastSlope() float64 {
	freedom := math.Round(t.span/t.gap) - 2
	if freedom < 1 {
		return significance * t.slopeError
	}
	return significance * (1 + 1.5/(freedom*freedom)) * t.slopeError
}

// wait is the time until the line has climbed by room and a peak comes to meet it.
func (t *trend) wait(now, soonest, room, slope float64) float64 {
	wait := soonest
	if room > 0 {
		if slope <= 0 {
			return math.Inf(1)
		}
		wait = max(wait, room/slope)
	}
	if t.period == 0 || wait > phases*t.period {
		return wait
	}
	first := t.phaseAt(now + wait)
	for phase := first; phase <= first+phases; phase++ {
		start := t.top.time + float64(phase)*t.period/phases - now
		if slope*(start+t.period/phases)-room >= float64(t.depth[numeric.Wrap(int64(phase), phases)]) {
			return max(wait, start)
		}
	}
	return wait + t.period/2
}
