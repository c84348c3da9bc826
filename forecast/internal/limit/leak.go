package limit

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// A reset is a fall within two buckets, of at least resetShare of the deepest
	// such fall, that undoes undoneShare of the climb before it.
	resetShare, undoneShare = 0.15, 0.4
	// killShare of a fall is how near to the limit a peak counts as a kill.
	killShare = 0.05
	// recentResets decide whether the series is still being killed.
	recentResets = 4
	// surpassShare of the deepest fall is how far a climb must pass the earlier peaks.
	surpassShare = 0.1
	// fewestClimbBuckets give a climb a slope of its own.
	fewestClimbBuckets = 4
)

// climbs is what one tier shows of a series that climbs and is reset, as memory
// is by a restart or a disk by a clean-up. Resets that come in time are no
// reason for a date. It is a leak if they come at the limit, or fail to come.
type climbs struct {
	weight   float64 // the sum of the squared falls; 0 if there is no reset
	deepest  float64
	repeated bool // there is more than one reset to go by
	lastFall float64
	start    float64 // the time of the last reset

	killed bool // most of the recent peaks were at the limit
	// The other peaks: how high a climb must get to have passed them, and
	// until when it must last to count. The level is +Inf if there are too few.
	surpassLevel, surpassTime float64

	// The present climb: a point on its upper edge, how far it hangs below, and its slope, or 0.
	top               point
	swing             float64
	slope, slopeError float64
}

// reset is the peak of a climb, and the fall after it.
type reset struct {
	first, peak int // the buckets of the climb
	fall        float64
}

func (h *history) fallAfter(i int) float64 {
	return h.high[i] - min(h.high[i+1], h.high[min(i+2, len(h.high)-1)])
}

// appendResets also returns the deepest fall. A peak that the series jumped to is none.
func (h *history) appendResets(resets []reset, usual changes) (_ []reset, deepest float64) {
	climbed := func(i int, fall float64) bool { return h.high[i]-h.high[i-2] < 0.7*fall && h.high[i] >= h.high[i+1] }
	floor := 0.0
	for i := 2; i < len(h.high)-1; i++ {
		if fall := h.fallAfter(i); fall > deepest && climbed(i, fall) {
			deepest, floor = fall, h.high[i]-fall
		}
	}
	if deepest <= oneOffSpreads*usual.spread || deepest < resetShare*(slices.Max(h.high)-slices.Min(h.high)) {
		return nil, 0
	}
	first, lowest := 0, min(h.high[0], h.high[1])
	for i := 2; i < len(h.high)-1 && len(resets) < cap(resets); i++ {
		lowest = min(lowest, h.high[i])
		fall := h.fallAfter(i)
		shallow := fall < alikeShare*deepest && h.high[i]-fall > floor+resetShare*deepest
		if fall > max(resetShare*deepest, jumpSpreads*usual.spread) && !shallow && fall > undoneShare*(h.high[i]-lowest) && h.high[i]-h.high[i+1] > fall/3 && climbed(i, fall) {
			resets = append(resets, reset{first, i, fall})
			first, lowest = i+1, h.high[i+1]
			i++
		}
	}
	return resets, deepest
}

func findClimbs(h *history, usual changes, limit float64) climbs {
	var buffer [tierBuckets / 2]reset
	resets, deepest := h.appendResets(buffer[:0], usual)
	if len(resets) == 0 {
		return climbs{}
	}
	last := resets[len(resets)-1]
	c := climbs{deepest: deepest, lastFall: last.fall, start: h.timeOf(last.peak)}
	c.classifyPeaks(h, resets, limit)
	// A climb that has only begun says less than the last one, and may be a warm-up.
	present := len(h.high) - 1 - last.peak
	if present < max(2*fewestClimbBuckets, (last.peak-last.first)/3) {
		c.fitSlope(h, last.first, last.peak-1)
		c.top.level = math.Inf(-1)
	} else {
		c.fitSlope(h, last.peak+1, len(h.high)-1)
	}
	return c
}

func (c *climbs) classifyPeaks(h *history, resets []reset, limit float64) {
	var recent, kills, survived, longest int
	shortest, ceiling, steepest := len(h.high), math.Inf(-1), 0.0
	for i := len(resets) - 1; i >= 0; i-- {
		r := resets[i]
		c.weight += r.fall * r.fall
		// The last sample before a kill may be a step's rise short of it.
		kill := limit-h.high[r.peak] < killShare*r.fall+max(0, h.high[r.peak]-h.high[r.peak-2])/2*h.step/h.width
		if r.fall >= alikeShare*c.deepest && recent < recentResets {
			if recent++; kill {
				kills++
			}
		}
		if kill {
			continue
		}
		survived, ceiling = survived+1, max(ceiling, h.high[r.peak])
		longest, steepest = max(longest, r.peak-r.first+1), max(steepest, h.steepest(r.first, r.peak))
		if i > 0 {
			shortest = min(shortest, r.peak-r.first+1)
		}
	}
	c.repeated = recent >= 2 || survived >= 2
	c.killed, c.surpassLevel = recent >= 2 && 2*kills >= recent, math.Inf(1)
	if survived < 2 {
		return
	}
	c.surpassLevel = ceiling + min(surpassShare*c.deepest, (limit-ceiling)/3)
	// Resets by the clock may yet come in time, and so may those after a big copy.
	periodic := longest <= shortest+1+shortest/3
	if periodic || h.steepest(resets[len(resets)-1].peak+1, len(h.high)-1) > 2*steepest {
		c.surpassTime = c.start + float64(longest+1)*h.width
	}
}

// steepest is the largest rise from one bucket to the next.
func (h *history) steepest(first, last int) (rise float64) {
	for i := first; i < last; i++ {
		rise = numeric.Larger(rise, h.high[i+1]-h.high[i])
	}
	return rise
}

// fitSlope fits a line to the later half of some buckets.
func (c *climbs) fitSlope(h *history, first, last int) {
	first = max(first, min((first+last+1)/2, last+1-fewestClimbBuckets))
	if last+1-first < fewestPoints {
		return
	}
	var buffer [tierBuckets/2 + 1]point
	points := buffer[:0]
	for i := first; i <= last; i++ {
		points = append(points, point{h.timeOf(i), h.high[i]})
	}
	l := fitLine(points)
	s := l.scatter(points)
	if l.slope > significance*s.slopeError {
		c.slope, c.slopeError = l.slope, s.slopeError
	}
	c.top = point{h.end, l.at(h.end) + s.standard}
	for i := first; i <= last; i++ {
		c.swing = numeric.Larger(c.swing, l.at(h.timeOf(i)-h.width)+s.standard-h.low[i])
	}
}

// presentClimb returns nil unless the series has been reset more than once. It
// says whether the resets come at the limit, and whether the next is overdue.
func (t *Tracker) presentClimb() (_ *climbs, killed, overdue bool) {
	// The tier with the most and the deepest falls knows the resets best.
	var best *tier
	heaviest := 0.0
	for i := range t.tiers {
		c := &t.tiers[i].climbs
		heaviest = numeric.Larger(heaviest, c.weight)
		if c.repeated && (best == nil || c.weight > best.climbs.weight) {
			best = &t.tiers[i]
		}
	}
	if best == nil {
		return nil, false, false
	}
	known, present := &best.climbs, &best.climbs
	// A finer tier that has the same reset, or a later one, knows the present climb better.
	for i := 1; t.tiers[i].width < best.width && present == known; i++ {
		if c := &t.tiers[i].climbs; c.lastFall > known.lastFall/2 && c.start >= known.start-2*float64(best.width) {
			present = c
		}
	}
	surpassed := t.last.level > known.surpassLevel && t.last.time >= known.surpassTime && (t.dailyCycle.swing == 0 || t.last.level > t.dailyCycle.ceiling)
	overdue = surpassed && known.weight > heaviest/2 && present.steady(t.last, known.deepest)
	return present, known.killed, overdue
}

// steady reports whether the series is still on a clean line. The rises of a
// load are not, though it too may fall sharply now and then.
func (c *climbs) steady(now point, deepestFall float64) bool {
	return c.slope > 2*cleanFit*c.slopeError && c.swing < deepestFall/3 && math.Abs(now.level-c.at(now.time)) < c.swing+c.lastFall/3
}

func (c *climbs) at(time float64) float64 { return c.top.level + c.slope*(time-c.top.time) }

func (c *climbs) timeLeft(now point, limit float64) TimeLeft {
	if c.slope == 0 {
		return always(math.Inf(1))
	}
	top := c.at(now.time)
	if !(now.level < top && top < now.level+2*c.swing) {
		top = now.level
	}
	room, uncertainty := max(limit-top, 0), 2*c.slopeError+slopeUncertainty*c.slope
	if room > lookAhead*max(c.slope*(now.time-c.start), c.lastFall) {
		return always(math.Inf(1))
	}
	left := TimeLeft{Likely: room / c.slope, Earliest: max(room-c.swing, 0) / (c.slope + uncertainty), Latest: math.Inf(1)}
	if c.slope > uncertainty {
		left.Latest = (room + c.swing) / (c.slope - uncertainty)
	}
	return left
}
