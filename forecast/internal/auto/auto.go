// Package auto is the default model: an ensemble of simple experts, Kalman
// filters among them, weighted at each horizon by their issued forecasts.
package auto

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

// A jury is trusted once this many of its forecasts have come due.
const leastDue = 8

// Model forecasts one series.
type Model struct {
	model.Online
	calendar *calendar.Calendar
	experts  experts
	horizons ledger.Anchors
	juries   []jury
	issued   []issued
}

// issued spares the work of a Guess that Observe has just made.
type issued struct {
	guess model.Guess
	fresh bool
}

// New returns a Model that has seen nothing.
func New(env model.Env) *Model {
	m := &Model{calendar: env.Calendar, experts: newExperts(env.Calendar), horizons: ledger.NewAnchors(env.Calendar, env.Reach)}
	m.juries, m.issued = make([]jury, len(m.horizons)), make([]issued, len(m.horizons))
	for i, ahead := range m.horizons {
		m.juries[i] = newJury(env.Calendar, ahead)
	}
	return m
}

// Observe implements model.Model.
func (m *Model) Observe(index int64, value float64) { m.step(index, value, true) }

// Follow implements model.Follower.
func (m *Model) Follow(index int64, value float64) { m.step(index, value, false) }

func (m *Model) step(index int64, value float64, learn bool) {
	m.experts.observe(index, value, learn)
	for i, ahead := range m.horizons {
		j := &m.juries[i]
		if vote, offsets := j.open.Due(index); learn && numeric.Known(value-vote) {
			j.learn(value-vote, offsets)
		}
		m.issued[i].fresh = numeric.Known(value) && j.open.Issuing(index)
		if !m.issued[i].fresh {
			continue
		}
		var o opinions
		m.experts.opine(ahead, &o)
		trusted := m.trusted(i)
		vote := trusted.vote(&o)
		offsets := j.open.Issue(index, vote)[:expertCount]
		for expert, v := range &o {
			offsets[expert] = float32(v - vote)
		}
		m.issued[i].guess = trusted.guess(&o)
	}
}

// trusted returns the jury of an anchor, or a nearer one until it has evidence.
func (m *Model) trusted(anchor int) *jury {
	for anchor > 0 && m.juries[anchor].count < leastDue {
		anchor--
	}
	return &m.juries[anchor]
}

// Guess implements model.Doubter.
func (m *Model) Guess(ahead int) model.Guess {
	below, towards := m.horizons.Around(ahead)
	if m.horizons[below] == ahead && m.issued[below].fresh {
		return m.issued[below].guess
	}
	if !numeric.Known(m.experts.last) {
		return model.Guess{Median: math.NaN()}
	}
	var o opinions
	m.experts.opine(ahead, &o)
	guess := m.trusted(below).guess(&o)
	if towards > 0 {
		far := m.trusted(below + 1).guess(&o)
		guess.Median += towards * (far.Median - guess.Median)
	}
	return guess
}

// Predict implements model.Model.
func (m *Model) Predict(ahead int) float64 { return m.Guess(ahead).Median }

// Weights implements model.Mixture. Experts of one family are added up.
func (m *Model) Weights(dst []model.Weight, ahead int) []model.Weight {
	first := len(dst)
	for expert, share := range &m.trusted(m.horizons.Nearest(ahead)).weights {
		name := memberName(expert)
		if at := slices.IndexFunc(dst[first:], func(w model.Weight) bool { return w.Member == name }); at >= 0 {
			dst[first+at].Share += share
		} else {
			dst = append(dst, model.Weight{Member: name, Share: share})
		}
	}
	return dst
}

// Seasons implements model.Seasonal.
func (m *Model) Seasons() []int {
	var seasons []int
	if m.experts.residuals[0].count > 0 {
		seasons = append(seasons, m.calendar.Steps(calendar.Day))
	}
	return seasons
}

// State implements model.Model.
func (m *Model) State(c *codec.Codec) {
	m.experts.state(c)
	for i := range m.juries {
		m.juries[i].state(c)
	}
}
