package compose

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// MostMembers bounds the models that can join a base.
const MostMembers = 8

// leastMemory is how many forecasts a member's record covers at least.
const leastMemory = 200

// Base is the model that members join.
type Base interface {
	model.Model
	model.Quantiler
	model.Follower
	model.Mixture
	model.Seasonal
}

// Member is a named member of an Ensemble.
type Member struct {
	Name  string
	Model model.Model
}

// Ensemble is a base with members, each of which has only the weight that its
// issued forecasts have earned against the base's.
type Ensemble struct {
	Base
	members  []Member
	horizons ledger.Horizons
	records  []record
}

// record compares the members with the base at one horizon, each on the steps where both answered.
type record struct {
	open                ledger.Ledger
	count, member, base []float64
	memory              float64
}

// NewEnsemble returns an Ensemble of at most MostMembers members.
func NewEnsemble(env model.Env, base Base, members []Member) *Ensemble {
	e := &Ensemble{Base: base, members: members, horizons: ledger.NewHorizons(env.Calendar, env.Reach)}
	for _, ahead := range e.horizons {
		n, open := len(members), ledger.New(ahead, len(members))
		memory := max(leastMemory, 2*env.Calendar.Steps(calendar.Day)/open.Stride())
		e.records = append(e.records, record{open, make([]float64, n), make([]float64, n), make([]float64, n), float64(memory)})
	}
	return e
}

// Replace is CarryOver for the member of that name, which keeps its record.
func (e *Ensemble) Replace(name string, saved model.Model) {
	for m := range e.members {
		if e.members[m].Name == name {
			e.members[m].Model = CarryOver(e.members[m].Model, saved)
		}
	}
}

// Observe implements model.Model.
func (e *Ensemble) Observe(index int64, value float64) {
	e.Base.Observe(index, value)
	e.compare(index, value)
}

// Follow implements model.Follower. The members see a gap.
func (e *Ensemble) Follow(index int64, value float64) {
	e.Base.Follow(index, value)
	e.compare(index, math.NaN())
}

func (e *Ensemble) compare(index int64, value float64) {
	for _, member := range e.members {
		member.Model.Observe(index, value)
	}
	for i, ahead := range e.horizons {
		r := &e.records[i]
		if base, offsets := r.open.Due(index); numeric.Known(value - base) {
			r.add(value-base, offsets)
		}
		if !numeric.Known(value) || !r.open.Issuing() {
			continue
		}
		base := e.Base.Predict(ahead)
		offsets := r.open.Issue(base)
		for m, member := range e.members {
			offsets[m] = numeric.ToHalf(member.Model.Predict(ahead) - base)
		}
	}
}

func (r *record) add(baseMiss float64, offsets []numeric.Half) {
	for m, offset := range offsets {
		if miss := math.Abs(baseMiss - offset.Float()); miss < math.MaxFloat64 {
			r.count[m]++
			rate := numeric.Rate(r.count[m], r.memory)
			r.member[m] += rate * (miss - r.member[m])
			r.base[m] += rate * (math.Abs(baseMiss) - r.base[m])
		}
	}
}

// weigh returns each member's share and forecast; the base has the remaining share.
func (e *Ensemble) weigh(ahead int) (shares, medians [MostMembers]float64) {
	r := &e.records[e.horizons.Nearest(ahead)]
	total := 1.0
	for m, member := range e.members {
		if r.count[m] < leastScored || r.base[m] == 0 {
			continue
		}
		if median := member.Model.Predict(ahead); math.Abs(median) < math.MaxFloat64 {
			shares[m], medians[m] = sharpen(r.base[m]/r.member[m]), median
			total += shares[m]
		}
	}
	for m := range e.members {
		shares[m] /= total
	}
	return shares, medians
}

// Peak implements model.Quantiler. The members move the base's band.
func (e *Ensemble) Peak(from, to int) bands.Band {
	band := e.Base.Peak(from, to)
	base := band.Median
	if from < to {
		base = e.Base.Predict(to)
	}
	band.Median += e.shift(to, base)
	return band
}

// Predict implements model.Model.
func (e *Ensemble) Predict(ahead int) float64 {
	base := e.Base.Predict(ahead)
	return base + e.shift(ahead, base)
}

// shift is how far the members move the base's median.
func (e *Ensemble) shift(ahead int, base float64) (shift float64) {
	shares, medians := e.weigh(ahead)
	for m := range e.members {
		shift += shares[m] * (medians[m] - base)
	}
	return shift
}

// Weights implements model.Mixture.
func (e *Ensemble) Weights(dst []model.Weight, ahead int) []model.Weight {
	shares, _ := e.weigh(ahead)
	baseShare := 1.0
	for m, member := range e.members {
		dst = append(dst, model.Weight{Member: member.Name, Share: shares[m]})
		baseShare -= shares[m]
	}
	first := len(dst)
	dst = e.Base.Weights(dst, ahead)
	for i := first; i < len(dst); i++ {
		dst[i].Share *= max(baseShare, 0)
	}
	return dst
}

// Fit implements model.Model.
func (e *Ensemble) Fit() model.Fit {
	for _, member := range e.members {
		if fit := member.Model.Fit(); fit != nil {
			return fit
		}
	}
	return e.Base.Fit()
}

// State implements model.Model.
func (e *Ensemble) State(c *codec.Codec) {
	e.Base.State(c)
	for _, member := range e.members {
		member.Model.State(c)
	}
	for i := range e.records {
		r := &e.records[i]
		r.open.State(c)
		c.Floats(r.count, r.member, r.base)
	}
}
