// Package limit says how long a series has until it crosses a limit.
//
// The past is kept at several resolutions, and a line is fitted along the peaks
// of each. The longest trend decides, unless the series has left it and a shorter
// one shows another slope. A leak and a curve can bring the date nearer.
// docs/limits.md has the method.
package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	warmUpSamples = 30
	// lookAhead is how many times the span behind a slope it is carried forward.
	lookAhead = 12
	// significance is how many standard errors make a slope.
	significance = 2.5
	// cleanFit is how many show that it is no jump or bend with a line drawn through it.
	cleanFit = 6
	// slopeUncertainty is the share by which even a steady slope may change.
	slopeUncertainty = 0.1
	// A new slope must last this many seconds, or steps if that is less. Anything
	// shorter is taken for one copy.
	shortestRunSeconds, shortestRunSteps = 1200, 60
	// confirmSeconds is how long a jump must last to be believed, or else one step.
	confirmSeconds = 600
	// largestValue keeps levels within a float32.
	largestValue = 1e30
	mostTiers    = 7
)

// bucketSeconds are the resolutions kept besides that of the step.
var bucketSeconds = [...]int64{15, 120, 1200, 2 * calendar.Hour, calendar.Day}

// TimeLeft is in seconds: 0 past the limit, +Inf with no crossing predicted, NaN if unknown.
type TimeLeft struct {
	Likely, Earliest, Latest float64
}

func always(seconds float64) TimeLeft { return TimeLeft{seconds, seconds, seconds} }

// Tracker follows one series. Its state stays valid when the limit's value changes.
type Tracker struct {
	step int64
	// sign turns the series so that the limit is always above it.
	sign, limit float64

	tiers      []tier // finest first
	dailyCycle dailyCycle
	rare       rareEvents
	samples    int
	since      int64 // the time of the first sample
	last       point // the last real sample
	// left is the time left at confirmed, which is the last sample unless that is an unconfirmed jump.
	confirmed point
	left      TimeLeft
	lastFull  float64 // the time at which the series was last at the limit
}

// New returns a Tracker for a limit that the series must stay under, or over if below is set.
func New(cal *calendar.Calendar, limit float64, below bool) *Tracker {
	step := int64(cal.Step())
	t := &Tracker{step: step, sign: 1, limit: limit, last: point{level: math.NaN()}, lastFull: math.Inf(-1)}
	if below {
		t.sign, t.limit = -1, -limit
	}
	t.tiers = append(make([]tier, 0, mostTiers), newTier(step, step, nearBuckets), newTier(step, step, tierBuckets))
	for _, width := range bucketSeconds {
		if width >= 3*step || width >= 2*calendar.Hour && width > step {
			t.tiers = append(t.tiers, newTier(width, step, tierBuckets))
		}
	}
	return t
}

// Samples counts the samples that were observed.
func (t *Tracker) Samples() int { return t.samples }

// Reached reports whether a value is at or past the limit.
func (t *Tracker) Reached(value float64) bool { return t.sign*value >= t.limit }

// Observe takes steps in order, and any may be left out. The value is finite,
// or NaN in a gap. A step that is not to be learnt from still counts as the
// present level and towards the last hours' slope, but towards no longer trend.
func (t *Tracker) Observe(index int64, value float64, learn bool) TimeLeft {
	now := index * t.step
	if numeric.Known(value) {
		next := point{float64(now), t.sign * value}
		unconfirmed := t.isUnconfirmedJump(next)
		t.last = next
		t.record(index, learn)
		if !unconfirmed {
			t.confirm()
		}
	}
	switch {
	case t.last.level >= t.limit:
		t.lastFull = t.last.time
		return always(0)
	case t.samples < warmUpSamples:
		return always(math.NaN())
	}
	// Only a sample can say that the limit is reached, so a gap leaves a step.
	left, waited, least := t.left, float64(now)-t.confirmed.time, float64(t.step)
	likely := max(left.Likely-waited, least)
	return TimeLeft{
		Likely:   likely,
		Earliest: min(max(left.Earliest-waited, least), likely),
		Latest:   max(left.Latest-waited, likely),
	}
}

// isUnconfirmedJump reports whether a sample has lately jumped over half of the room under
// the limit. It may be another disk's, so the answer from before it stands.
func (t *Tracker) isUnconfirmedJump(next point) bool {
	rise, finest := next.level-t.confirmed.level, &t.tiers[0].trend
	if t.samples < warmUpSamples || t.confirmed.level >= t.limit || rise <= (t.limit-t.confirmed.level)/2 ||
		next.time-t.confirmed.time > float64(max(confirmSeconds, t.step)) {
		return false
	}
	return t.confirmed != t.last || rise > oneOffSpreads*(finest.steepest+finest.tolerance)
}

func (t *Tracker) confirm() {
	if t.confirmed = t.last; t.samples >= warmUpSamples && t.last.level < t.limit {
		t.left = t.predict()
	}
}

func (t *Tracker) record(index int64, learn bool) {
	now := index * t.step
	if t.samples == 0 {
		t.since = now
	}
	t.samples++
	for i := range t.tiers {
		tier := &t.tiers[i]
		// Disks fill on holidays too, so the tiers of the last hours take every sample.
		if !learn && i > 0 && tier.reach() > calendar.Day {
			continue
		}
		tier.advance(now)
		// A bucket that began before the series did may lack its peak.
		if tier.newest*tier.width+t.step <= t.since {
			continue
		}
		tier.add(numeric.Clamp(t.last.level, -largestValue, largestValue))
		if tier.due(index) || t.samples == warmUpSamples {
			tier.fitted, tier.added = index, 0
			t.refit(tier)
		}
	}
}

func (t *Tracker) refit(tier *tier) {
	var high, low [tierBuckets]float64
	h := tier.unroll(t.step, high[:], low[:])
	if tier.width < calendar.Day && tier.reach() > 2*calendar.Week {
		t.dailyCycle = findDailyCycle(&h)
	}
	if tier.width == calendar.Day {
		t.rare = findRareEvents(&h)
	}
	if len(h.high) == 0 {
		tier.trend, tier.climbs = trend{}, climbs{}
		return
	}
	usual := usualChanges(h.high)
	h.removeSpike(usual, t.last.level)
	tier.climbs = findClimbs(&h, usual, t.limit)
	tier.trend.fit(&h, usual, t.tiers[0].trend.noise)
}

func (t *Tracker) predict() TimeLeft {
	climb, killed, overdue := t.presentClimb()
	if killed || overdue {
		// Trends that reach back over a reset say nothing of the present climb.
		leak, recent := climb.timeLeft(t.last, t.limit), t.followTrends(t.last.time-climb.start, nil)
		if leak.Likely < 2*recent.Likely {
			return leak
		} else if killed || !math.IsInf(recent.Likely, 1) {
			return recent
		}
	}
	return t.applyCurve(t.followTrends(math.Inf(1), climb))
}

// history is how far back the tiers reach, in seconds.
func (t *Tracker) history() float64 {
	return min(t.last.time-float64(t.since), t.tiers[len(t.tiers)-1].reach())
}

// followTrends uses the most recent of the credible trends that reaches the limit
// within its horizon, and rests on at most that many seconds.
func (t *Tracker) followTrends(longest float64, climb *climbs) TimeLeft {
	var buffer [mostTiers]*trend
	trends := t.appendCredible(buffer[:0])
	history := t.history()
	passed := t.lastFull
	if t.limit-t.last.level <= t.tiers[0].trend.tolerance {
		passed = math.Inf(-1) // it may still be on its way up
	}
	earliest := math.Inf(1)
	for i := len(trends) - 1; i >= 0; i-- {
		if trends[i].span > longest || t.refilling(trends[i]) || trends[i].fewCycles() && t.dailyCycle.explains(trends[i], t.last.level, t.limit) {
			continue
		}
		horizon := lookAhead * risenFor(trends[i], trends[0])
		if trends[i].span >= min(calendar.Day/2, history/4) {
			horizon = max(horizon, 4*history)
		}
		left := trends[i].timeLeft(t.last, t.limit, passed)
		if trends[i].cyclic && climb != nil && climb.slope > 0 && trends[i].gap > climb.lastFall/climb.slope/4 {
			// However high the peaks are heading, the series must first climb there.
			least := (t.limit - t.last.level - climb.swing) / (climb.slope * (1 + 2*slopeUncertainty))
			left.Likely, left.Latest = max(left.Likely, least), max(left.Latest, least)
		}
		// A steeper trend that is too young to be believed still bounds the earliest.
		if earliest = min(earliest, left.Earliest); left.Likely <= horizon {
			left.Earliest = earliest
			return left
		}
	}
	return always(math.Inf(1))
}
