package nnar

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/lsq"
)

// autoregress returns the coefficients, newest lag first, of the autoregression
// with the best AICc. It uses Burg's method, whose models are always stable.
func autoregress(standard []float64, mostLags int) []float64 {
	forward, backward := slices.Clone(standard), slices.Clone(standard)
	sum := floats.Dot(standard, standard)
	var coefficients, best []float64
	bestScore := math.Inf(1)
	for lags := 1; lags <= mostLags; lags++ {
		forward, backward = forward[1:], backward[:len(backward)-1]
		const tiny = 1e-12 // ends the recursion gracefully once the fit is exact
		partial := 2 * floats.Dot(forward, backward) / (floats.Dot(forward, forward) + floats.Dot(backward, backward) + tiny)
		for i, f := range forward {
			forward[i], backward[i] = f-partial*backward[i], backward[i]-partial*f
		}
		lower := coefficients
		coefficients = append(slices.Clone(lower), partial)
		for i := range lower {
			coefficients[i] -= partial * lower[len(lower)-1-i]
		}
		sum *= 1 - partial*partial
		if score := lsq.AICc(sum, len(standard), lags); best == nil || score < bestScore {
			best, bestScore = coefficients, score
		}
	}
	return best
}
