package ensemble

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/storage/codec"
)

// scripted forecasts by a formula, and always has a fit due that ends with err.
type scripted struct {
	predict       func(ahead int) float64
	err, finished error
}

func (*scripted) Observe(int64, float64)      {}
func (s *scripted) Predict(ahead int) float64 { return s.predict(ahead) }
func (*scripted) State(*codec.Codec)          {}
func (s *scripted) Fit() model.Fit            { return s }
func (s *scripted) Run(context.Context) error { return s.err }
func (s *scripted) Finish(err error)          { s.finished = err }

func (s *scripted) member() member {
	return member{"scripted", func(model.Env) model.Model { return s }}
}

func saying(forecasts ...float64) (members []member) {
	for _, f := range forecasts {
		members = append(members, (&scripted{predict: func(int) float64 { return f }}).member())
	}
	return members
}

func TestWeightsFollowThePapersEquations(t *testing.T) {
	e := newAdaptive(fittest.Env(time.Minute, map[string]string{"ensemble_alpha": "0.25"}), saying(1, 4, math.NaN()))
	// The first value has no forecast, and the gap gives neither an error nor a forecast.
	for i, v := range []float64{100, 2, 0, math.NaN(), 100} {
		e.Observe(int64(i), v)
	}
	c1, c2 := 1/math.Sqrt(0.25*1+0.75*1), 1/math.Sqrt(0.25*16+0.75*4)
	fittest.Near(t, "forecast", e.Predict(1), (c1*1+c2*4)/(c1+c2), 1e-12)
	for i, want := range []float64{c1 / (c1 + c2), c2 / (c1 + c2), 0} {
		fittest.Near(t, "share", e.Weights(nil, 1)[i].Share, want, 1e-12)
	}
}

func TestEachHorizonScoresTheForecastsIssuedForIt(t *testing.T) {
	now := 0
	exactAt := func(horizon int) member {
		return (&scripted{predict: func(ahead int) float64 {
			if ahead == horizon {
				return float64(now + ahead)
			}
			return float64(now + ahead + 1)
		}}).member()
	}
	horizons := []int{1, 4, 16, 64}
	var members []member
	for _, horizon := range horizons {
		members = append(members, exactAt(horizon))
	}
	e := newAdaptive(fittest.Env(time.Minute, nil), members)
	for now = range 100 {
		e.Observe(int64(now), float64(now))
	}
	for i, horizon := range horizons {
		fittest.Near(t, "share of the exact member", e.Weights(nil, horizon)[i].Share, 1, 1e-12)
	}
	fittest.Near(t, "share at a horizon not yet scored", e.Weights(nil, 1440)[3].Share, 1, 1e-12)
}

func TestMeanAndMedian(t *testing.T) {
	for _, c := range []struct {
		forecasts    []float64
		mean, median float64
	}{
		{[]float64{9, 1, 100, 2}, 28, 5.5},
		{[]float64{9, math.NaN(), 1, 2}, 4, 2},
		{[]float64{3, 3, 3, 7}, 4, 3},
		{[]float64{math.NaN(), 5}, 5, 5},
	} {
		env := fittest.Env(time.Minute, nil)
		fittest.Near(t, "mean", newEnsemble(env, saying(c.forecasts...), equally).Predict(1), c.mean, 1e-12)
		fittest.Near(t, "median", newEnsemble(env, saying(c.forecasts...), byMiddle).Predict(1), c.median, 1e-12)
	}
}

func TestAFailedFitHarmsOnlyItsMember(t *testing.T) {
	bad, good := &scripted{err: errors.New("diverged")}, &scripted{finished: errors.New("unfinished")}
	fit := newEnsemble(fittest.Env(time.Minute, nil), []member{bad.member(), good.member()}, equally).Fit()
	err := fit.Run(t.Context())
	fit.Finish(err)
	if !errors.Is(err, bad.err) || !errors.Is(bad.finished, bad.err) || good.finished != nil {
		t.Errorf("the fit gave %v, and its members got %v and %v", err, bad.finished, good.finished)
	}
}
