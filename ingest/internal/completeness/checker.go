package completeness

import (
	"math"
	"slices"
)

// checker decides for one result series whether the losses of its group matter.
type checker struct {
	*evidence
	group *group
	watch *watch
	steps Grid
	// open are the losses that count at the present step.
	open []loss
}

func (c *checker) row(row *Row) {
	// lastComplete is the last value that could be believed.
	lastComplete := math.NaN()
	for step, value := range row.Values {
		c.openLosses(step, value, lastComplete)
		verdict, reference := c.step(step, value)
		if lastComplete = value; verdict != Complete {
			lastComplete = reference
			row.mark(step, verdict)
		}
	}
}

// openLosses lists the losses that are not closed, and gives new ones their reference.
func (c *checker) openLosses(step int, value, lastComplete float64) {
	t := c.steps.time(step)
	c.open = c.open[:0]
	for _, l := range c.group.losses[step] {
		r := c.watch.losses[l.onset]
		if r == nil {
			r = &record{reference: lastComplete, closed: never}
			if step == 0 {
				r.reference = value
			}
			c.watch.losses[l.onset] = r
		} else if l.onset == t && step > 0 {
			r.reference = lastComplete
		}
		if r.closed >= t {
			c.open = append(c.open, l)
		}
	}
}

// tally sums up open losses, as shares of the result's input.
type tally struct {
	affected, missing, late, lagging, repeated float64
	series                                     int
}

func (c *checker) tally(step int) tally {
	var sum tally
	total := c.sampledWeight(c.group, step)
	for _, l := range c.open {
		sum.affected, sum.missing, sum.series = sum.affected+l.weight, sum.missing+l.missing, sum.series+l.series
		if l.cause != resumed && l.cause != firstSeen {
			total += l.weight
		}
		if l.late {
			sum.late += l.missing
		}
		if l.lagging {
			sum.lagging += l.missing
		}
		if l.repeated {
			sum.repeated += l.missing
		}
	}
	total = max(total, sum.missing)
	return tally{sum.affected / total, sum.missing / total, sum.late / total, sum.lagging / total, sum.repeated / total, sum.series}
}

func (c *checker) step(step int, value float64) (verdict Verdict, reference float64) {
	if len(c.open) == 0 {
		return Complete, value
	}
	t, sum := c.steps.time(step), c.tally(step)
	if n := len(c.open); n > c.dropExpired(step, sum) {
		if len(c.open) == 0 {
			return Complete, value
		}
		sum = c.tally(step)
	}
	reference = math.NaN()
	for _, l := range c.open {
		reference = larger(reference, c.watch.losses[l.onset].reference)
	}
	switch {
	case sum.missing < leastShare, math.IsNaN(value) && math.IsNaN(reference):
		return Complete, value
	case fell(reference, value, sum.missing), sum.affected >= nearlyAll, sum.lagging >= leastShare,
		sum.repeated >= largeShare && !c.replaced(step):
		if sum.late >= leastShare/2 {
			return Late, reference
		}
		return Lost, reference
	}
	// The other series have taken over. Once a whole window shows that, a later fall is a real one.
	for _, l := range c.open {
		if t-l.onset >= c.Window.Milliseconds() {
			c.watch.losses[l.onset].closed = t
		}
	}
	return Complete, value
}

// replaced reports whether as many series have lately begun as have stopped, as in a rolling deploy.
func (c *checker) replaced(step int) bool {
	since, missing := int64(never), 0
	for _, l := range c.open {
		since, missing = min(since, max(l.established, l.onset-(c.Offset+Margin).Milliseconds())), missing+l.series
	}
	for _, r := range c.group.series {
		if _, ok := c.sampled(r, c.grid.time(step)); ok && r.Times[0] > since {
			missing--
		}
	}
	return missing <= 0
}

// dropExpired removes the losses that have lasted too long or prove too little, and returns how many remain.
func (c *checker) dropExpired(step int, sum tally) int {
	t := c.steps.time(step)
	c.open = slices.DeleteFunc(c.open, func(l loss) bool {
		if t-l.onset >= shortLimit && t-l.onset >= c.limit(step, l, sum) {
			c.watch.losses[l.onset].closed = t
			return true
		}
		// One old counter that appears is a new target. Only all at once are a gap.
		return l.cause == firstSeen && (sum.affected < nearlyAll || sum.series == 1)
	})
	return len(c.open)
}

// limit is how long a loss counts if nothing makes up for it.
func (c *checker) limit(step int, l loss, sum tally) int64 {
	large := sum.affected >= largeShare
	switch {
	case l.cause == resumed, l.cause == firstSeen, l.cause == unscraped && large:
		return longLimit
	case l.cause == unscraped, l.lagging, l.cause == silent && (large && sum.series > 1 || c.allStopped(step)):
		return mediumLimit
	}
	return shortLimit
}
