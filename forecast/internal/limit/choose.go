package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// appendCredible walks from the longest trend to the shortest, and appends the
// trends that still stand, each more recent than the one before.
func (t *Tracker) appendCredible(trends []*trend) []*trend {
	history := t.last.time - float64(t.since)
	var (
		accepted  *trend // the last trend that was appended
		reference *tier  // knows how fast the series ordinarily rises
		direction float64
	)
	for i := len(t.tiers) - 1; i >= 0; i-- {
		tier := &t.tiers[i]
		next := &tier.trend
		// A tier that reaches little farther back than a finer one has only less detail, unless it fits far better.
		if next.span == 0 || i > 1 && history < 1.5*t.tiers[i-1].reach() && !fitsBetter(next, &t.tiers[i-1].trend) {
			continue
		}
		departure := next.departure(t.last, t.limit)
		running := t.lasted(next) && departure >= 0 && !t.ordinary(next)
		switch {
		case accepted == nil:
			trends, accepted, direction = append(trends, next), next, departure
		case running && steeper(next, accepted) && (direction > 0 || risesUnusuallyFast(next, reference) || t.dailyCycle.matchesSlowRise(next)):
			trends, accepted, direction = append(trends, next), next, departure
		case running && missesBend(accepted, next):
			trends, accepted, direction = append(trends, next), next, departure
		case direction < 0 && slower(next, accepted):
			for len(trends) > 0 && slower(next, trends[len(trends)-1]) {
				trends = trends[:len(trends)-1]
			}
			trends, accepted, direction = append(trends, next), next, departure
		case tier.reach() > 2*calendar.Week && t.refines(next, accepted):
			trends, accepted, direction = append(trends, next), next, departure
		case departure == 0 && !fitsPoorly(next, accepted) && !isNoisier(next, accepted):
			direction = 0 // this trend accounts for the present
		}
		if reference == nil || reference.width >= calendar.Day {
			reference = tier
		}
	}
	return trends
}

func (t *Tracker) lasted(next *trend) bool {
	return next.span >= float64(min(shortestRunSeconds, shortestRunSteps*t.step))
}

// refines reports whether a short trend agrees with a long one and is near
// enough to the limit for its detail to matter.
func (t *Tracker) refines(short, long *trend) bool {
	return math.Abs(short.slope-long.slope) < long.slope/2 && t.limit-t.last.level < short.slope*short.span
}

// steeper reports whether a short trend is significantly steeper than a long one.
func steeper(short, long *trend) bool {
	return (short.slope-significance*short.slopeError-long.slope)*risenFor(short, long) > long.tolerance && !fitsPoorly(short, long)
}

// risenFor is how long a short trend's rise has lasted. That is more than the trend
// holds if it alone could not have taken the series so far above a long one.
func risenFor(short, long *trend) float64 {
	const mostSpans = 3
	excess := short.top.level - long.at(short.top.time) - long.swing - long.tolerance
	if excess <= 0 || short.slope <= cleanFit*short.slopeError {
		return short.span
	}
	return numeric.Clamp(excess/short.slope, short.span, mostSpans*short.span)
}

// slower reports whether a short trend has fallen behind a rising long one by
// more than any part of its cycle could.
func slower(short, long *trend) bool {
	lag := (long.slope*(1-2*slopeUncertainty) - max(0, short.slope) - short.slopeError) * short.span
	return lag > long.swing+long.tolerance && !fitsPoorly(short, long)
}

// fitsPoorly reports whether a short trend has a change in the middle that its line does not follow.
func fitsPoorly(short, long *trend) bool {
	return short.tolerance > 3*long.tolerance && short.tolerance > short.swing/4 && short.slope < 10*short.slopeError
}

// fitsBetter reports whether a trend has a clean rise, over more than a day and any
// cycle, where another has only a loose line through a bend or a weekend.
func fitsBetter(candidate, other *trend) bool {
	return candidate.slope > 10*candidate.slopeError && candidate.tolerance < other.tolerance/4 && other.slope < cleanFit*other.slopeError &&
		candidate.span > max(calendar.Day, other.span/6)
}

// missesBend reports whether a long trend is loose only because a short one's rise, to
// a new height, began too few peaks ago for it to follow.
func missesBend(long, short *trend) bool {
	return fitsBetter(short, long) && !long.cyclic && long.slope > long.slopeError && short.at(long.top.time)+short.tolerance > long.highest
}

// isNoisier reports whether a short trend has the same cycle as a long one, and only a larger error.
func isNoisier(short, long *trend) bool {
	same := short.cyclic && long.cyclic && short.gap > long.gap/1.5 && short.highest < long.highest+short.tolerance
	return same && short.tolerance > 1.5*long.tolerance && short.slope < significance*short.slopeError
}

// risesUnusuallyFast reports whether a short trend has risen much faster than is ordinary,
// which matters even while the series is below its usual peaks.
func risesUnusuallyFast(short *trend, reference *tier) bool {
	buckets := max(1, short.span/float64(reference.width))
	return short.leastRise() > 2*reference.trend.steepest*buckets
}
