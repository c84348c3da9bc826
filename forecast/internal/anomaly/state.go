package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// State saves or loads all that was learnt.
func (d *Detector) State(c *codec.Codec) {
	c.Bounded(&d.samples, math.MaxInt32)
	c.Int64(&d.lastLearnt)
	c.Bool(&d.warm, &d.negative, &d.fractions)
	c.Float(&d.lowest, &d.highest, &d.smallest, &d.grain, &d.noise, &d.size, &d.outages)
	d.baseline.state(c)
	d.monthly.state(c)
	d.meter.state(c)
	d.peaks.state(c)
	d.incident.state(c)

	h, f := &d.hours, &d.former
	codec.Words(c, h.once[:])
	codec.Words(c, h.twice[:])
	c.Int64(&h.hour)
	c.Float(&h.present, &f.back.shift, &f.back.gain, &f.rougher)
	c.Int64(&f.since)
	c.Int64(&f.until)
	c.Int64(&f.trialUntil)
	c.Int(&f.matches)
}

func (b *baseline) state(c *codec.Codec) {
	for i := range b.rows {
		r := &b.rows[i]
		c.Int64(&r.day)
		c.Float(&r.base, &r.rise)
		codec.Words(c, r.slots)
	}
	u, j := &b.usual, &b.job
	c.Int64(&b.day)
	b.today = numeric.Wrap(b.day, tableDays)
	date := max(b.date.Day, 1) - 1
	c.Bounded(&date, lastDay-1)
	b.date.Day = date + 1
	c.Int(&b.date.Month, &b.date.Left)
	c.Bool(&b.date.FirstWorkday, &b.date.LastWorkday)
	c.Bounded(&b.slot, len(b.rows[0].slots)-1)
	c.Bounded(&b.sinceJump, tableDays)
	c.Bounded(&j.age, calendar.Day)
	c.Bounded(&j.length, calendar.Day)
	c.Int(&b.rests, &b.jump, &u.days, &u.alike)
	c.Bool(&b.flagged, &u.guess)
	c.Float(&b.level.shift, &b.level.gain, &b.slope, &b.week.low, &b.week.high, &j.last, &j.half, &j.top,
		&u.typical, &u.likely.low, &u.likely.high, &u.seen.low, &u.seen.high,
		&b.centre, &b.sum, &b.count, &b.flat, &b.offset, &b.miss, &b.spread, &b.shapeError, &b.flatError, &b.compared)
}

func (m *meter) state(c *codec.Codec) {
	v := &m.values // the others are worked out afresh at each step
	c.Float(&v[longSignal], &v[driftSignal], &v[silenceSignal], &v[shortSignal], &v[roughSignal])
	c.Floats32(m.recent[:])
	c.Float(&m.misses[0], &m.misses[1], &m.residual, &m.local, &m.level, &m.last, &m.slotSum, &m.slotCount)
	c.Int(&m.still)
}

func (p *peaks) state(c *codec.Codec) {
	c.Bounded(&p.filled, peakBlocks)
	c.Bounded(&p.next, peakBlocks-1)
	c.Int(&p.count)
	c.Int64(&p.block)
	var flat [(peakBlocks + 1 + ranks) * signals * sides]numeric.Half
	each := func(visit func(part, saved []numeric.Half)) {
		rest := flat[:]
		next := func(part []numeric.Half) { visit(part, rest); rest = rest[len(part):] }
		for signal := range signals {
			for i := range p.blocks {
				next(p.blocks[i][signal][:])
			}
			next(p.present[signal][:])
			next(p.ranked[signal][above][:])
			next(p.ranked[signal][below][:])
		}
	}
	each(func(part, saved []numeric.Half) { copy(saved, part) })
	codec.Words(c, flat[:])
	each(func(part, saved []numeric.Half) { copy(part, saved) })
}

func (in *incident) state(c *codec.Codec) {
	if c.Bool(&in.open); !in.open {
		return
	}
	c.Int64(&in.start)
	c.Bool(&in.outage, &in.drifting)
	c.Bounded(&in.grace[above], mostCalmSteps)
	c.Bounded(&in.grace[below], mostCalmSteps)
	c.Int(&in.length, &in.down)
	c.Float(&in.lost, &in.height, &in.count, &in.score, &in.change, &in.meanExpected, &in.meanSeen, &in.variance, &in.covariance)
	for signal := range in.peaksBefore {
		codec.Words(c, in.peaksBefore[signal][:])
	}
}
