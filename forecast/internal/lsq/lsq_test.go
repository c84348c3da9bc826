package lsq

import (
	"math"
	"testing"

	"github.com/promcast/promcast/forecast/internal/fittest"
)

// decay has its least squares, zero, at (2, 0.5). The third parameter does nothing.
func decay(x, errs []float64) bool {
	for i := range errs {
		at := float64(i) / 10
		errs[i] = x[0]*math.Exp(-x[1]*at) - 2*math.Exp(-0.5*at)
	}
	return true
}

func TestFindsTheMinimum(t *testing.T) {
	x, sum := Minimize(decay, 50, []Param{Free(1), Free(3), Free(7)})
	fittest.Near(t, "height", x[0], 2, 1e-6)
	fittest.Near(t, "rate", x[1], 0.5, 1e-6)
	fittest.Near(t, "idle parameter", x[2], 7, 0)
	fittest.Near(t, "sum", sum, 0, 1e-12)
}

func TestGoesOnAlongABound(t *testing.T) {
	x, _ := Minimize(decay, 50, []Param{Free(1), {Start: 3, Least: 1, Most: 5}})
	var products, squares float64
	for i := range 50 {
		products += 2 * math.Exp(-1.5*float64(i)/10)
		squares += math.Exp(-2 * float64(i) / 10)
	}
	fittest.Near(t, "rate", x[1], 1, 0)
	fittest.Near(t, "height", x[0], products/squares, 1e-3)
}

func TestStaysWhereItIsAllowed(t *testing.T) {
	fenced := func(x, errs []float64) bool { return x[1] > 1 && decay(x, errs) }
	if x, _ := Minimize(fenced, 50, []Param{Free(1), Free(3)}); x[1] <= 1 || x[1] > 2 {
		t.Errorf("rate is %g, want a little above 1", x[1])
	}
	if _, sum := Minimize(fenced, 50, []Param{Free(1), Free(0)}); !math.IsInf(sum, 1) {
		t.Errorf("a forbidden start has the sum %g", sum)
	}
}
