package neural

import (
	"context"
	"errors"
	"math"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// leastWait is the fewest samples between two fits.
const leastWait = 32

// Round tells one fit from another.
type Round struct {
	Seed uint64
	Warm bool // the weights are those of the last good fit
}

// Trainable is the part of a method that a fit replaces whole.
type Trainable interface {
	Train(ctx context.Context, past *Series, round Round) error
	State(c *codec.Codec)
}

type learner interface {
	Trainable
	predict(past *Series, ahead int) float64
}

// scheduled makes a model of a learner. It refits when the series has changed
// as often as in all the time before, so the cost of training grows with the
// logarithm of a series' age. It also refits after refit samples, and once the
// series has left the range that it was fitted on.
type scheduled struct {
	build        func() learner
	least, refit int
	past         history
	learner      learner // nil until a fit succeeds

	fits      int
	changes   int // samples that differed from the one before
	due       int // the count of changes at which to fit
	waited    int // samples since the last fit
	outside   int // those of them outside low and high
	low, high float64
}

func newScheduled(clock Clock, t training, least int, build func() learner) *scheduled {
	return &scheduled{build: build, least: least, refit: t.refit, past: history{Series: Series{Clock: clock}, size: t.history}}
}

func (m *scheduled) Observe(index int64, value float64) {
	if value = refit.LimitSize(value); !math.IsNaN(value) {
		m.waited++
		if value < m.low || value > m.high {
			m.outside++
		}
		if values := m.past.Values; len(values) > 0 && values[len(values)-1] != value {
			m.changes++
		}
	}
	m.past.add(index, value, true)
}

// Follow makes the value an input, but never a target.
func (m *scheduled) Follow(index int64, value float64) { m.past.add(index, value, false) }

func (m *scheduled) Predict(ahead int) float64 {
	if m.learner == nil {
		return math.NaN()
	}
	return m.learner.predict(&m.past.Series, ahead)
}

func (m *scheduled) Fit() model.Fit {
	if m.past.real < m.least || m.changes < m.due && m.waited < m.refit && m.outside < leastWait {
		return nil
	}
	f := &fit{model: m, past: m.past.snapshot(), round: Round{Seed: uint64(m.fits), Warm: m.learner != nil}, learner: m.build()}
	if f.round.Warm {
		saved := codec.Saver(nil)
		m.learner.State(saved)
		f.start = saved.Buffer()
	}
	return f
}

func (m *scheduled) State(c *codec.Codec) {
	m.past.state(c)
	c.Int(&m.fits, &m.changes, &m.due, &m.waited, &m.outside)
	c.Float(&m.low, &m.high)
	trained := m.learner != nil
	c.Bool(&trained)
	if !trained {
		return
	}
	if c.Loading() {
		if len(m.past.Values) < m.least {
			c.Fail(errors.New("state holds weights without the history they need"))
		}
		m.learner = m.build()
	}
	m.learner.State(c)
}

// fit trains a copy of the learner, so a failure leaves the one in use alone.
type fit struct {
	model   *scheduled
	past    Series
	round   Round
	learner learner
	start   []byte // the state of the last good learner
}

func (f *fit) Run(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if f.round.Warm {
		saved := codec.Loader(f.start)
		if f.learner.State(saved); saved.Err() != nil {
			return saved.Err()
		}
	}
	return f.learner.Train(ctx, &f.past, f.round)
}

func (f *fit) Finish(err error) {
	m, wait := f.model, f.model.changes
	if err == nil {
		m.learner = f.learner
	} else {
		wait /= 8
	}
	m.fits, m.waited, m.due = m.fits+1, 0, m.changes+max(wait, leastWait)
	m.outside = 0
	m.low, m.high = widened(f.past.Values)
}
