package limit

import (
	"errors"
	"math"

	"github.com/promcast/promcast/internal/storage/codec"
)

// State saves or loads all that was learnt.
func (t *Tracker) State(c *codec.Codec) {
	c.Bounded(&t.samples, math.MaxInt)
	c.Int64(&t.since)
	c.Float(&t.last.time, &t.last.level, &t.lastFull)
	c.Float(&t.habit.ceiling, &t.habit.swing, &t.habit.leap, &t.habit.leapTime, &t.habit.creep)
	for i := range t.tiers {
		tier := &t.tiers[i]
		c.Int64(&tier.newest)
		c.Int64(&tier.fitted)
		c.Floats32(tier.high, tier.low)
		tier.trend.state(c)
	}
}

func (t *trend) state(c *codec.Codec) {
	c.Float(&t.span, &t.gap, &t.top.time, &t.top.level, &t.slope, &t.slopeError, &t.tolerance, &t.swing, &t.steepest, &t.period, &t.leaning, &t.noise, &t.highest)
	c.Bool(&t.cyclic)
	c.Floats32(t.depth[:])
	if t.period != 0 && !(t.period >= 1) {
		c.Fail(errors.New("state holds a period of less than a second"))
	}
}
