package vector

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func uniform(random *rand.Rand, n int, bound float64) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(bound * (2*random.Float64() - 1))
	}
	return values
}

func near(t *testing.T, what string, got, want []float32) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float32) bool {
		return math.Abs(float64(a-b)) <= 1e-4*(1+math.Abs(float64(b))) || a != a && b != b
	}) {
		t.Errorf("%s gave\n%v, want\n%v", what, got, want)
	}
}

func TestVectorKernelsMatchThePortableOnes(t *testing.T) {
	type kernel = func(dst, x, y []float32)
	one := func(f func(dst, x []float32)) kernel { return func(dst, x, _ []float32) { f(dst, x) } }
	p := rand.New(rand.NewPCG(1, 2))
	for name, pair := range map[string][2]kernel{
		"addMul":      {addMul, addMulGo},
		"exp":         {one(exp), one(expGo)},
		"sigmoid":     {one(sigmoid), one(sigmoidGo)},
		"tanh":        {one(tanh), one(tanhGo)},
		"relu":        {one(relu), one(reluGo)},
		"elu":         {one(elu), one(eluGo)},
		"sigmoidBack": {sigmoidBack, sigmoidBackGo},
		"tanhBack":    {tanhBack, tanhBackGo},
		"reluBack":    {reluBack, reluBackGo},
		"eluBack":     {eluBack, eluBackGo},
		"softmax":     {func(d, _, _ []float32) { softmax(d) }, func(d, _, _ []float32) { softmaxGo(d) }},
		"addScaled":   {func(d, x, _ []float32) { addScaled(d, x, 3) }, func(d, x, _ []float32) { addScaledGo(d, x, 3) }},
		"dot":         {func(d, x, y []float32) { d[0] = dot(x, y) }, func(d, x, y []float32) { d[0] = dotGo(x, y) }},
		"normalise":   {func(d, x, _ []float32) { d[0] += normalise(d, x) }, func(d, x, _ []float32) { d[0] += normaliseGo(d, x) }},
		"normaliseBack": {
			func(d, x, y []float32) { normaliseBack(d, x, y, 3) }, func(d, x, y []float32) { normaliseBackGo(d, x, y, 3) },
		},
	} {
		for n := 1; n <= 33; n++ {
			for _, bound := range []float64{1, 100} {
				got, x, y := uniform(p, n+8, bound), uniform(p, n, bound), uniform(p, n, 1)
				want := slices.Clone(got)
				pair[0](got[:n], x, y)
				pair[1](want[:n], x, y)
				near(t, fmt.Sprintf("%s of %d within ±%g", name, n, bound), got, want)
			}
		}
	}
}

func TestLSTMKernelsMatchThePortableOnes(t *testing.T) {
	run := func(forward func(*Cells), backward func(c, d *Cells)) []float32 {
		p := rand.New(rand.NewPCG(1, 2))
		random := func() *Cells {
			part := func(cols int) []float32 { return uniform(p, 3*cols, 2) }
			return &Cells{16, part(64), part(16), part(16), part(16), part(16)}
		}
		c, d := random(), random()
		forward(c)
		backward(c, d)
		return slices.Concat(c.Gates, c.Next, c.Squashed, c.Hidden, d.Gates, d.Memory)
	}
	near(t, "cells", run(cellsForward, cellsBackward), run(cellsForwardGo, cellsBackwardGo))
}

// An activation that swallowed a NaN would hide a divergence.
func TestActivationsPassNaNOn(t *testing.T) {
	for i, activation := range []func(dst, x []float32){exp, sigmoid, tanh, relu, elu} {
		x := []float32{float32(math.NaN())}
		if activation(x, x); x[0] == x[0] {
			t.Errorf("activation %d gave %g", i, x[0])
		}
	}
}
