// Package ensemble is the adaptive ensemble for workload prediction, and the
// baselines of its paper.
package ensemble

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/arima"
	"github.com/promcast/promcast/forecast/internal/ets"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/nnar"
	"github.com/promcast/promcast/internal/storage/codec"
)

// member is a model and the name that its weight is shown under.
type member struct {
	name  string
	build model.Constructor
}

var published = []member{{"arima", arima.New}, {"ets", ets.New}, {"nnar", nnar.New}, {"naive", NewNaive}}

// NewAdaptive builds the model "adaptive-ensemble".
func NewAdaptive(env model.Env) model.Model { return newAdaptive(env, published) }

// NewMean builds the model "mean-ensemble".
func NewMean(env model.Env) model.Model { return newEnsemble(env, published, equally) }

// NewMedian builds the model "median-ensemble".
func NewMedian(env model.Env) model.Model { return newEnsemble(env, published, byMiddle) }

// rule fills contributions, which arrive as zeros, for the members' forecasts.
// A member whose forecast is NaN gets none.
type rule func(contributions, forecasts []float64, ahead int)

type ensemble struct {
	names   []string
	members []model.Model
	rule    rule
	issued  issuedErrors // empty unless the rule needs it

	forecasts, shares []float64 // scratch
}

func newEnsemble(env model.Env, members []member, r rule) *ensemble {
	e := &ensemble{rule: r, forecasts: make([]float64, len(members)), shares: make([]float64, len(members))}
	for _, m := range members {
		e.names = append(e.names, m.name)
		e.members = append(e.members, m.build(env))
	}
	return e
}

func newAdaptive(env model.Env, members []member) *ensemble {
	e := newEnsemble(env, members, nil)
	e.issued = newIssuedErrors(len(members), env.Reach, env.Options.Float("ensemble_alpha", 0.1, 0.001, 1))
	e.rule = e.byInverseError
	return e
}

func equally(contributions, forecasts []float64, _ int) {
	for i, f := range forecasts {
		if !math.IsNaN(f) {
			contributions[i] = 1
		}
	}
}

// byMiddle picks the middle forecast, or the middle two.
func byMiddle(contributions, forecasts []float64, _ int) {
	for i, f := range forecasts {
		below, above := 0, 0
		for j, other := range forecasts {
			if other < f || (other == f && j < i) {
				below++
			} else if j != i && !math.IsNaN(other) {
				above++
			}
		}
		if !math.IsNaN(f) && max(below-above, above-below) <= 1 {
			contributions[i] = 1
		}
	}
}

// byInverseError is the paper's rule, 1/√b. A member counts once it has been scored.
func (e *ensemble) byInverseError(contributions, forecasts []float64, ahead int) {
	const tiny = 1e-280 // members that were never wrong share all the weight
	for i, squared := range e.issued.errorsAt(ahead) {
		if !math.IsNaN(squared) && !math.IsNaN(forecasts[i]) {
			contributions[i] = 1 / math.Sqrt(squared+tiny)
		}
	}
	if floats.Sum(contributions) == 0 {
		equally(contributions, forecasts, ahead)
	}
}

func (e *ensemble) Observe(index int64, value float64) {
	for _, m := range e.members {
		m.Observe(index, value)
	}
	e.issued.step(value, e.members)
}

// weigh fills forecasts and shares, and reports whether any member has a forecast.
func (e *ensemble) weigh(ahead int) bool {
	for i, m := range e.members {
		e.forecasts[i] = m.Predict(ahead)
	}
	clear(e.shares)
	e.rule(e.shares, e.forecasts, ahead)
	total := floats.Sum(e.shares)
	if total > 0 {
		floats.Scale(1/total, e.shares)
	}
	return total > 0
}

func (e *ensemble) Predict(ahead int) float64 {
	if !e.weigh(ahead) {
		return math.NaN()
	}
	sum := 0.0
	for i, share := range e.shares {
		if share > 0 {
			sum += share * e.forecasts[i]
		}
	}
	return sum
}

func (e *ensemble) Weights(dst []model.Weight, ahead int) []model.Weight {
	if !e.weigh(ahead) {
		floats.AddConst(1/float64(len(e.shares)), e.shares)
	}
	for i, share := range e.shares {
		dst = append(dst, model.Weight{Member: e.names[i], Share: share})
	}
	return dst
}

func (e *ensemble) State(c *codec.Codec) {
	for _, m := range e.members {
		m.State(c)
	}
	e.issued.state(c)
}

func (e *ensemble) Fit() model.Fit {
	var due []memberFit
	for _, m := range e.members {
		if fit := m.Fit(); fit != nil {
			due = append(due, memberFit{Fit: fit})
		}
	}
	if due == nil {
		return nil
	}
	return &jointFit{due: due}
}

// jointFit trains the members that are due. One that fails does not hold back the others.
type jointFit struct {
	due []memberFit
	ran bool
}

type memberFit struct {
	model.Fit
	err error
}

func (j *jointFit) Run(ctx context.Context) error {
	var all error
	for i := range j.due {
		f := &j.due[i]
		f.err = f.Run(ctx)
		all = errors.Join(all, f.err)
	}
	j.ran = true
	return all
}

func (j *jointFit) Finish(err error) {
	for _, f := range j.due {
		if j.ran {
			err = f.err
		}
		f.Finish(err)
	}
}
