// Package auto is the default model: an ensemble of simple experts, Kalman
// filters among them, weighted at each horizon by their issued forecasts. It
// works on the scale of numeric.Root.
package auto

import (
	"math"
	"math/bits"
	"slices"

	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/vector"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// A jury is trusted once this many of its forecasts have come due.
	leastDue = 8
	// Below this, errors have died away, and arithmetic on them would underflow.
	leastRoot = 1e-15
)

// Model forecasts one series.
type Model struct {
	model.Online
	experts  experts
	cues     cues
	horizons ledger.Anchors
	juries   []jury
	issued   []model.Guess // by anchor, what this step has issued; it spares Guess the work
	next     float64       // the root that was forecast for the next step
	last     float64
}

// New returns a Model that has seen nothing.
func New(env model.Env) *Model {
	m := &Model{experts: newExperts(env.Calendar), horizons: ledger.NewAnchors(env.Calendar, env.Reach), next: math.NaN()}
	for _, ahead := range m.horizons {
		m.juries = append(m.juries, newJury(env.Calendar, ahead))
		m.issued = append(m.issued, model.Guess{Median: math.NaN()})
	}
	return m
}

// Observe implements model.Model.
func (m *Model) Observe(index int64, value float64) { m.step(index, value, true) }

// Follow implements model.Follower.
func (m *Model) Follow(index int64, value float64) { m.step(index, value, false) }

func (m *Model) step(index int64, value float64, learn bool) {
	root, sampled := numeric.Root(value), numeric.Known(value)
	change := m.experts.observe(index, root, learn)
	if sampled {
		m.last = value
		m.cues.observe(change, root-m.next, m.juries[0].typical())
	}
	m.next = math.NaN()
	for anchor := range m.juries {
		j := &m.juries[anchor]
		if vote, row := j.open.Due(index); learn && numeric.Known(root-vote) {
			j.learn(root-vote, row)
		}
		m.issued[anchor].Median = math.NaN()
		if sampled && j.open.Issuing() {
			m.issue(anchor)
		}
	}
}

func (m *Model) issue(anchor int) {
	var b ballot
	asleep, vote, guess := m.poll(&m.juries[m.trusted(anchor)], m.horizons[anchor], &b)
	row := m.juries[anchor].open.Issue(m.experts.last + vote)
	vector.Pack(row, b[:])
	for ; asleep != 0; asleep &= asleep - 1 {
		row[bits.TrailingZeros64(asleep)] = numeric.ToHalf(math.NaN())
	}
	if anchor == 0 {
		m.next = m.experts.last + guess.Median
	}
	m.issued[anchor] = m.unrooted(guess)
}

// poll fills in a ballot and has a jury decide on it.
func (m *Model) poll(j *jury, ahead int, b *ballot) (asleep uint64, vote float64, guess model.Guess) {
	*b.cues() = m.cues.values
	asleep = m.experts.offsets(ahead, j.leader, b.offsets())
	vote, guess = j.guess(b)
	return asleep, vote, guess
}

// unrooted turns an offset from the last root into the series' own unit.
func (m *Model) unrooted(guess model.Guess) model.Guess {
	guess.Median = m.last + (numeric.Square(m.experts.last+guess.Median) - numeric.Square(m.experts.last))
	return guess
}

// trusted returns an anchor, or a nearer one until its jury has evidence.
func (m *Model) trusted(anchor int) int {
	for anchor > 0 && m.juries[anchor].count < leastDue {
		anchor--
	}
	return anchor
}

// Guess implements model.Doubter.
func (m *Model) Guess(ahead int) model.Guess {
	below, towards := m.horizons.Around(ahead)
	if m.horizons[below] == ahead && numeric.Known(m.issued[below].Median) {
		return m.issued[below]
	}
	if !numeric.Known(m.experts.last) {
		return model.Guess{Median: math.NaN()}
	}
	nearer, next := m.trusted(below), m.trusted(min(below+1, len(m.juries)-1))
	j := &m.juries[nearer]
	if m.horizons[below] < ahead && ahead >= ledger.LeastBlended {
		j = new(between(m.juries[:nearer+1], &m.juries[next], towards))
	}
	_, _, guess := m.poll(j, ahead, new(ballot))
	return m.unrooted(guess)
}

// Predict implements model.Model.
func (m *Model) Predict(ahead int) float64 { return m.Guess(ahead).Median }

// Weights implements model.Mixture. Experts of one family are added up.
func (m *Model) Weights(dst []model.Weight, ahead int) []model.Weight {
	first := len(dst)
	for expert, share := range &m.juries[m.trusted(m.horizons.Nearest(ahead))].weights[calm] {
		if at := slices.IndexFunc(dst[first:], func(w model.Weight) bool { return w.Member == families[expert] }); at >= 0 {
			dst[first+at].Share += float64(share)
		} else {
			dst = append(dst, model.Weight{Member: families[expert], Share: float64(share)})
		}
	}
	return dst
}

// State implements model.Model.
func (m *Model) State(c *codec.Codec) {
	m.experts.state(c)
	m.cues.state(c)
	for i := range m.juries {
		m.juries[i].state(c)
	}
	c.Float(&m.next, &m.last)
}
