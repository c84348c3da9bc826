package anomaly

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
)

// State saves or loads all that was learnt.
func (d *Detector) State(c *codec.Codec) {
	c.Bounded(&d.samples, math.MaxInt)
	c.Bounded(&d.still, math.MaxInt)
	c.Int64(&d.lastLearnt)
	c.Bool(&d.negative, &d.counts.touchedZero, &d.counts.fractions, &d.counts.sporadic)
	c.Float(&d.last, &d.counts.smallest, &d.counts.grain)
	d.former.state(c)
	d.normal.state(c)
	d.hours.state(c)
	d.meter.state(c)
	d.records.state(c)
	d.incident.state(c)
}

func (n *normal) state(c *codec.Codec) {
	n.diary.state(c)
	c.Int64(&n.day)
	c.Bounded(&n.slot, len(n.diary.pages[0].slots)-1)
	c.Int(&n.past.days, &n.past.alike)
	c.Bounded(&n.job.age, calendar.Day)
	c.Bounded(&n.job.length, calendar.Day)
	c.Float(&n.job.last, &n.job.half, &n.job.top)
	c.Bool(&n.flagged, &n.past.lenient)
	c.Float(&n.past.typical, &n.past.anchor.low, &n.past.anchor.high, &n.past.seen.low, &n.past.seen.high,
		&n.past.extent.low, &n.past.extent.high,
		&n.centre, &n.sum, &n.seen, &n.flat, &n.offset, &n.shapeError, &n.flatError, &n.miss, &n.noise, &n.spread, &n.compared)
}

func (d *diary) state(c *codec.Codec) {
	c.Bounded(&d.today, diaryDays-1)
	c.Float(&d.slope)
	c.Int(&d.clock.offset, &d.clock.slots)
	c.Int64(&d.clock.changed)
	for i := range d.pages {
		p := &d.pages[i]
		c.Int64(&p.day)
		c.Bool(&p.weekend)
		c.Float(&p.base, &p.rise, &p.lead, &p.rises)
		packedState(c, p.slots)
	}
}

func (h *hours) state(c *codec.Codec) {
	packedState(c, h.largest[:])
	c.Floats32(h.noises[:], h.samples[:])
	c.Bool(&h.weekend)
	c.Int64(&h.day)
	c.Bounded(&h.hour, hoursInDay-1)
	c.Floats(h.present[:], h.common[:])
}

func (m *meter) state(c *codec.Codec) {
	c.Floats(m.readings[:])
	c.Float(&m.lastMiss, &m.slotSum, &m.slotSeen, &m.missed)
}

func (r *records) state(c *codec.Codec) {
	c.Int64(&r.first)
	r.early.state(c)
	c.Bool(&r.heedEarly)
	c.Int64(&r.block)
	c.Bounded(&r.nextIncident, keptIncidents-1)
	for i := range r.blocks {
		r.blocks[i].state(c)
	}
	for i := range r.incidents {
		r.incidents[i].peaks.state(c)
		c.Int64(&r.incidents[i].block)
		c.Int64(&r.incidents[i].episode)
		c.Bool(&r.incidents[i].long)
	}
	r.fresh.state(c)
	r.waiting.state(c)
	r.standing.state(c)
}

func (p *peaks) state(c *codec.Codec) {
	for g := range p {
		c.Floats32(p[g][:])
	}
}

func (in *incident) state(c *codec.Codec) {
	c.Bool(&in.open)
	in.since.state(c)
	c.Bounded(&in.gauge, gauges-1)
	c.Int(&in.length, &in.grace[above], &in.grace[below])
	c.Floats(in.evidence[:])
	c.Float(&in.meanExpected, &in.meanSeen, &in.variance, &in.covariance, &in.severity, &in.changes)
	in.peaks.state(c)
}

func (f *former) state(c *codec.Codec) {
	f.since.state(c)
	c.Int(&f.matches, &f.trial)
	c.Float(&f.back.shift, &f.back.gain, &f.flat)
}

func (p *place) state(c *codec.Codec) {
	c.Int64(&p.day)
	c.Int(&p.slot)
}

func packedState(c *codec.Codec, values any) {
	raw, _ := binary.Append(nil, binary.LittleEndian, values)
	size := len(raw)
	c.Bytes(&raw)
	if len(raw) != size {
		c.Fail(errors.New("state holds a table of the wrong size"))
	} else if c.Loading() {
		_, _ = binary.Decode(raw, binary.LittleEndian, values)
	}
}
