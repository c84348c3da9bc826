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
	c.Float(&t.dailyCycle.ceiling, &t.dailyCycle.swing, &t.dailyCycle.quickRise, &t.dailyCycle.quickRiseTime, &t.dailyCycle.slowRise)
	c.Float(&t.rare.dip, &t.rare.spike)
	c.Float(&t.confirmed.time, &t.confirmed.level, &t.left.Likely, &t.left.Earliest, &t.left.Latest)
	for i := range t.tiers {
		tier := &t.tiers[i]
		c.Int64(&tier.newest)
		c.Int64(&tier.fitted)
		c.Int(&tier.added)
		c.Floats32(tier.high, tier.low)
		tier.trend.state(c)
		tier.climbs.state(c)
	}
	limit := t.limit
	if c.Float(&limit); limit != t.limit && c.Err() == nil {
		// Whether a peak was a kill depends on the limit.
		for i := range t.tiers {
			t.refit(&t.tiers[i])
		}
		t.confirm()
	}
}

func (s *climbs) state(c *codec.Codec) {
	if c.Float(&s.weight); s.weight != 0 {
		c.Float(&s.deepest, &s.lastFall, &s.start, &s.surpassLevel, &s.surpassTime, &s.top.time, &s.top.level, &s.swing, &s.slope, &s.slopeError)
		c.Bool(&s.repeated, &s.killed)
	}
}

func (t *trend) state(c *codec.Codec) {
	c.Float(&t.span, &t.gap, &t.top.time, &t.top.level, &t.slope, &t.slopeError, &t.tolerance, &t.swing, &t.steepest, &t.period, &t.drift, &t.noise, &t.highest)
	c.Bool(&t.cyclic)
	if c.Float(&t.curve.span); t.curve.span != 0 {
		c.Float(&t.curve.top.time, &t.curve.top.level, &t.curve.slope, &t.curve.acceleration, &t.curve.rate, &t.curve.tolerance)
	}
	c.Floats32(t.depth[:])
	if t.period != 0 && !(t.period >= 1) {
		c.Fail(errors.New("state holds a period of less than a second"))
	}
}
