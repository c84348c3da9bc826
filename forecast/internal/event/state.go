package event

import (
	"github.com/promcast/promcast/internal/config/spec"
	"github.com/promcast/promcast/internal/storage/codec"
)

// State saves or loads all that was learnt.
func (t *Tracker) State(c *codec.Codec) {
	s := &t.Step
	c.Int64(&t.now)
	c.Int64(&t.since)
	c.Bool(&t.rose, &s.Touched, &s.Explained, &s.Settled)
	c.Float((*float64)(&t.level), &s.Observed, &s.ForDetector)
	for _, e := range []*Effect{&t.correction, &s.Range.Low, &s.Range.Likely, &s.Range.High} {
		c.Float(&e.Factor, &e.Shift)
	}
	codec.Length(c, &t.histories, spec.MostEvents)
	for i := range t.histories {
		if c.Loading() {
			t.histories[i] = &history{}
		}
		t.histories[i].state(c)
	}
}

func (h *history) state(c *codec.Codec) {
	c.String(&h.name)
	codec.Length(c, &h.runs, mostRuns)
	for i := range h.runs {
		c.Index(&h.runs[i].start)
		c.Index(&h.runs[i].end)
	}
	codec.Length(c, &h.occurrences, keptOccurrences+1)
	for i := range h.occurrences {
		o := &h.occurrences[i]
		c.Int64(&o.start)
		for p := range o.phases {
			d := &o.phases[p]
			values := [...]float32{d.count, d.ordinary, d.noise, d.least, d.mean, d.most}
			c.Floats32(values[:])
			c.Bool(&d.abnormal)
			*d = deviation{values[0], values[1], values[2], values[3], values[4], values[5], d.abnormal}
		}
	}
}
