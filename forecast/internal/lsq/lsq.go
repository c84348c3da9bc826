// Package lsq solves small nonlinear least-squares problems.
package lsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	maxIterations = 40
	probe         = 1e-6 // step of the finite differences
	leastDamping  = 1e-6
	mostDamping   = 1e6
	// A fit ends when an iteration gains less than this in -2 log likelihood,
	// which is far below what could tell two models apart.
	leastGain = 0.02
)

// Param is an unknown of about unit size: where to start, and its bounds.
type Param struct{ Start, Least, Most float64 }

// Free returns a Param without bounds.
func Free(start float64) Param { return Param{start, math.Inf(-1), math.Inf(1)} }

// Residuals fills into with the errors at x, or reports that x is not allowed.
type Residuals func(x, into []float64) (allowed bool)

// Minimize returns the parameters with the least sum of n squared residuals,
// and that sum: +Inf if the start is not allowed. The method is Levenberg and
// Marquardt's, with parameters held while they press on a bound.
func Minimize(residuals Residuals, n int, params []Param) (x []float64, sum float64) {
	s := solver{residuals: residuals, params: params, damping: 1e-2,
		errs: make([]float64, n), spare: make([]float64, n)}
	for _, p := range params {
		s.x = append(s.x, p.Start)
		s.slopes = append(s.slopes, make([]float64, n))
	}
	s.sum = s.evaluate(s.x, s.errs)
	for range maxIterations {
		before := s.sum
		if len(params) == 0 || before == 0 || math.IsInf(before, 1) {
			break
		}
		s.descend(s.linearise())
		if float64(n)*(before-s.sum) < leastGain*before {
			break
		}
	}
	return s.x, s.sum
}

// AICc is Akaike's corrected criterion for n Gaussian errors of standardised
// data with that sum of squares, after estimating their variance and params
// other numbers. Lower is better.
func AICc(sum float64, n, params int) float64 {
	size, k := float64(n), float64(params+1)
	if size-k-1 <= 0 {
		return math.Inf(1)
	}
	const rounding = 1e-16 // fits closer than this are all exact
	return size*math.Log(sum/size+rounding) + 2*k*size/(size-k-1)
}

type solver struct {
	residuals    Residuals
	params       []Param
	x            []float64
	errs, spare  []float64
	slopes       [][]float64 // the Jacobian, a row for each parameter
	sum, damping float64
}

func (s *solver) evaluate(x, into []float64) float64 {
	if s.residuals(x, into) {
		if sum := floats.Dot(into, into); !math.IsNaN(sum) {
			return sum
		}
	}
	return math.Inf(1)
}

// linearise returns the normal equations at the present point.
func (s *solver) linearise() (curvature *mat.SymDense, gradient *mat.VecDense) {
	curvature, gradient = mat.NewSymDense(len(s.x), nil), mat.NewVecDense(len(s.x), nil)
	for i, slope := range s.slopes {
		s.differentiate(i)
		g := floats.Dot(slope, s.errs)
		if p := s.params[i]; (g > 0 && s.x[i] <= p.Least) || (g < 0 && s.x[i] >= p.Most) {
			clear(slope)
			g = 0
		}
		gradient.SetVec(i, g)
		for j := range i + 1 {
			curvature.SetSym(i, j, floats.Dot(slope, s.slopes[j]))
		}
	}
	return curvature, gradient
}

func (s *solver) differentiate(i int) {
	at, slope := s.x[i], s.slopes[i]
	defer func() { s.x[i] = at }()
	for _, step := range [...]float64{probe, -probe} {
		s.x[i] = at + step
		if s.x[i] <= s.params[i].Most && s.residuals(s.x, slope) {
			floats.Sub(slope, s.errs)
			floats.Scale(1/step, slope)
			return
		}
	}
	clear(slope)
}

// descend shortens the step until it lowers the sum, and takes it.
func (s *solver) descend(curvature *mat.SymDense, gradient *mat.VecDense) {
	for ; s.damping < mostDamping; s.damping *= 8 {
		trial := s.propose(curvature, gradient)
		if trial == nil {
			continue
		}
		if sum := s.evaluate(trial, s.spare); sum < s.sum {
			s.x, s.sum, s.errs, s.spare = trial, sum, s.spare, s.errs
			s.damping = max(s.damping/8, leastDamping)
			return
		}
	}
}

func (s *solver) propose(curvature *mat.SymDense, gradient *mat.VecDense) []float64 {
	damped := mat.NewSymDense(len(s.x), nil)
	damped.CopySym(curvature)
	for i := range s.x {
		// The small terms keep a parameter that has no effect in place.
		c := curvature.At(i, i)
		damped.SetSym(i, i, c+s.damping*(c+1e-4*s.sum)+1e-13*curvature.Trace())
	}
	var (
		factor mat.Cholesky
		step   mat.VecDense
	)
	if !factor.Factorize(damped) || factor.SolveVecTo(&step, gradient) != nil {
		return nil
	}
	trial := slices.Clone(s.x)
	for i, p := range s.params {
		trial[i] = min(max(trial[i]-step.AtVec(i), p.Least), p.Most)
	}
	return trial
}
