package ets

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/lsq"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/refit"
)

const (
	leastCycles   = 2 // of a season, to estimate it
	usualCycles   = 4
	usualHistory  = 1024
	longestSeason = calendar.Day / 15 // in steps, unless the user names it
)

// New builds the model "ets".
func New(env model.Env) model.Model {
	m := method{periods: []int{1}}
	history := usualHistory
	named := env.Options.Int("ets_period", 0, 0, refit.MostWindow/usualCycles)
	if named > 1 {
		m.periods = append(m.periods, named)
		history = max(history, usualCycles*named)
	}
	for _, seconds := range []int{calendar.Hour, calendar.Day, calendar.Week} {
		period := seconds / env.Calendar.Step()
		if named > 0 || seconds%env.Calendar.Step() != 0 || period < 2 || period > longestSeason {
			continue
		}
		m.periods = append(m.periods, period)
		if seconds < calendar.Week {
			history = max(history, usualCycles*period)
		}
	}
	history = env.Options.Int("ets_history", history, refit.LeastWindow, refit.MostWindow)
	if history < leastCycles*named {
		env.Options.Refuse(fmt.Errorf("model option ets_history is %d, but must hold ets_period twice: %d", history, leastCycles*named))
	}
	return refit.New(m, history)
}

type trend int

const (
	flat trend = iota
	linear
	damped
)

// method chooses by AICc among the trends and its periods; 1 is no season.
type method struct{ periods []int }

func (method) Blank() *smoother { return &smoother{season: []float64{0}} }

func (m method) Estimate(ctx context.Context, values []float64) (*smoother, error) {
	scale := refit.ScaleOf(values)
	standard := scale.Standardise(values)
	samples := len(refit.Known(values))
	var best *smoother
	bestScore := math.Inf(1)
	for _, period := range m.periods {
		if samples < leastCycles*period {
			continue
		}
		season := decompose(standard, period)
		for _, t := range []trend{flat, linear, damped} {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if s, score := (form{t, season}).estimate(standard, samples); score < bestScore {
				best, bestScore = s, score
			}
		}
	}
	if best == nil {
		return nil, refit.ErrDiverged
	}
	best.rescale(scale)
	for _, v := range values {
		best.Observe(v)
	}
	return best, nil
}

// form is one member of the family, with the season that it starts from.
type form struct {
	trend  trend
	season []float64
}

// estimate returns the smoother as it stands before the first value, and its AICc.
func (f form) estimate(values []float64, samples int) (*smoother, float64) {
	s := &smoother{season: slices.Clone(f.season)}
	unknowns := f.unknowns(values[0] - f.season[0])
	x, sum := lsq.Minimize(func(x, errs []float64) bool {
		f.unpack(x, s)
		for i, v := range values {
			errs[i] = s.advance(v)
		}
		return true
	}, len(values), unknowns)
	f.unpack(x, s)
	return s, lsq.AICc(sum, samples, len(unknowns)+len(f.season)-1)
}

// unknowns has the usual bounds, with beta as a share of alpha and gamma as a share of 1-alpha.
func (f form) unknowns(level float64) []lsq.Param {
	share := func(start float64) lsq.Param { return lsq.Param{Start: start, Least: 1e-4, Most: 1 - 1e-4} }
	unknowns := []lsq.Param{share(0.3), lsq.Free(level)}
	if f.trend != flat {
		unknowns = append(unknowns, share(0.05), lsq.Free(0))
	}
	if f.trend == damped {
		unknowns = append(unknowns, lsq.Param{Start: 0.9, Least: 0.8, Most: 0.98})
	}
	if len(f.season) > 1 {
		unknowns = append(unknowns, share(0.05))
	}
	return unknowns
}

func (f form) unpack(x []float64, s *smoother) {
	*s = smoother{alpha: x[0], level: x[1], phi: 1, season: s.season}
	copy(s.season, f.season)
	if f.trend != flat {
		s.beta, s.slope = x[2]*s.alpha, x[3]
	}
	if f.trend == damped {
		s.phi = x[4]
	}
	if len(f.season) > 1 {
		s.gamma = x[len(x)-1] * (1 - s.alpha)
	}
}

// decompose is the classical decomposition: each phase's mean distance from
// the moving average over the period around it.
func decompose(values []float64, period int) []float64 {
	sums, counts := make([]float64, len(values)+1), make([]float64, len(values)+1)
	for i, v := range values {
		sums[i+1], counts[i+1] = sums[i], counts[i]
		if !math.IsNaN(v) {
			sums[i+1] += v
			counts[i+1]++
		}
	}
	season, seen := make([]float64, period), make([]float64, period)
	for from := 0; from+period <= len(values); from++ {
		middle, to := from+period/2, from+period
		if v := values[middle]; period > 1 && !math.IsNaN(v) {
			phase := middle % period
			seen[phase]++
			season[phase] += (v - (sums[to]-sums[from])/(counts[to]-counts[from]) - season[phase]) / seen[phase]
		}
	}
	floats.AddConst(-floats.Sum(season)/float64(period), season)
	return season
}
