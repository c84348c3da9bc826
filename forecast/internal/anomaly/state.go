package anomaly

import (
	"errors"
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
	c.Float(&d.lowest, &d.highest, &d.smallest, &d.resolution, &d.noise, &d.size, &d.outages)
	d.baseline.state(c)
	d.monthly.state(c)
	d.signals.state(c)
	d.peaks.state(c)
	d.incident.state(c)

	h, f := &d.hours, &d.former
	codec.Words(c, h.once[:])
	codec.Words(c, h.twice[:])
	codec.Words(c, h.usual[:])
	c.Int64(&h.hour)
	c.Float(&h.present, &f.back.shift, &f.back.gain, &f.noiseFactor)
	c.Int64(&f.since)
	c.Int64(&f.until)
	c.Int64(&f.trialUntil)
	c.Int(&f.matches)
}

func (b *baseline) state(c *codec.Codec) {
	for i := range b.rows {
		r := &b.rows[i]
		day, rise := int(r.day), float64(r.rise)
		c.Int(&day)
		c.Float(&r.base, &r.unit, &rise)
		r.day, r.rise = int32(day), float32(rise)
	}
	cells := b.cells
	if c.Bytes(&cells); copy(b.cells, cells) != max(len(cells), len(b.cells)) {
		c.Fail(errors.New("the anomaly detector's table is for another step"))
	}
	u, j := &b.usual, &b.job
	c.Int64(&b.day)
	b.today = numeric.Wrap(b.day, tableDays)
	date := max(b.date.Day, 1) - 1
	c.Bounded(&date, lastDay-1)
	b.date.Day = date + 1
	c.Int(&b.date.Month, &b.date.Left)
	c.Bool(&b.date.FirstWorkday, &b.date.LastWorkday)
	c.Bounded(&b.slot, b.slots-1)
	c.Bounded(&b.sinceJump, tableDays)
	c.Bounded(&j.age, calendar.Day)
	c.Bounded(&j.length, calendar.Day)
	c.Int(&b.rests, &b.jump, &b.count, &u.days, &u.alike)
	c.Bool(&b.flagged, &u.guess)
	c.Float(&b.level.shift, &b.level.gain, &b.slope, &b.edge.low, &b.edge.high, &b.ever.low, &b.ever.high, &j.last, &j.half, &j.top,
		&u.typical, &u.likely.low, &u.likely.high, &u.seen.low, &u.seen.high,
		&b.centre, &b.sum, &b.flat, &b.offset, &b.miss, &b.spread, &b.shapeError, &b.flatError, &b.compared)
	s := &b.scales
	c.Float(&s.room[above], &s.room[below], &s.scale, &s.noise, &s.size, &s.least)
}

func (m *signals) state(c *codec.Codec) {
	v := &m.values // the others are worked out afresh at each step
	c.Float(&v[longSignal], &v[driftSignal], &v[silenceSignal], &v[runSignal], &v[roughSignal])
	c.Floats32(m.recent[:])
	c.Float(&m.misses[0], &m.misses[1], &m.residual, &m.local, &m.last, &m.slotSum, &m.slotCount)
	c.Int(&m.still)
}

func (p *peaks) state(c *codec.Codec) {
	c.Bounded(&p.filled, peakBlocks)
	c.Bounded(&p.next, peakBlocks-1)
	c.Int(&p.count)
	c.Int64(&p.block)
	for i := range p.blocks {
		codec.Words(c, p.blocks[i][:])
	}
	for rank := range ranks {
		codec.Words(c, p.ranked[rank][:])
	}
	codec.Words(c, p.present[:])
}

func (in *incident) state(c *codec.Codec) {
	if c.Bool(&in.open); !in.open {
		return
	}
	c.Int64(&in.start)
	c.Bool(&in.outage, &in.drifting)
	c.Bounded(&in.holdSteps[above], mostClearSteps)
	c.Bounded(&in.holdSteps[below], mostClearSteps)
	c.Int(&in.length, &in.down)
	c.Float(&in.lost, &in.height, &in.count, &in.score, &in.change, &in.meanExpected, &in.meanSeen, &in.variance, &in.covariance)
	codec.Words(c, in.peaksBefore[:])
}
