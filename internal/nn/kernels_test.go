package nn

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
)

// blasProduct is addProduct on gonum's BLAS.
func blasProduct(_ *Tape, c, a, b matrix) {
	general := func(m matrix) (blas.Transpose, blas32.General) {
		if m.colStep == 1 && m.rowStep >= m.cols {
			return blas.NoTrans, blas32.General{Rows: m.rows, Cols: m.cols, Stride: m.rowStep, Data: m.data}
		}
		return blas.Trans, blas32.General{Rows: m.cols, Cols: m.rows, Stride: m.colStep, Data: m.data}
	}
	transposeA, left := general(a)
	transposeB, right := general(b)
	_, sums := general(c)
	blas32.Gemm(transposeA, transposeB, 1, left, right, 1, sums)
}

func TestProductsMatchBLAS(t *testing.T) {
	p, tape := NewParams(1), &Tape{}
	// A block inside a larger matrix shows any write beyond its edges.
	operand := func(rows, cols int, transposed bool) matrix {
		if transposed {
			return p.Uniform(cols+2, rows+3, 1).values().block(1, cols, 1, rows).transposed()
		}
		return p.Uniform(rows+2, cols+3, 1).values().block(1, rows, 1, cols)
	}
	for _, rows := range []int{1, 3, 4, 9} {
		for _, cols := range []int{1, 7, 8, 13, 16, 27, 91} {
			for _, depth := range []int{1, 8, 11, 300} {
				for flags := range 4 {
					a, b, got := operand(rows, depth, flags&1 != 0), operand(depth, cols, flags&2 != 0), operand(rows, cols, false)
					want := got
					want.data = slices.Clone(got.data)
					addProduct(tape, got, a, b)
					blasProduct(nil, want, a, b)
					near(t, fmt.Sprintf("%d×%d×%d/%d", rows, depth, cols, flags), got.data, want.data)
				}
			}
		}
	}
}

func TestVectorKernelsMatchThePortableOnes(t *testing.T) {
	type kernel = func(dst, x, y []float32)
	one := func(f func(dst, x []float32)) kernel { return func(dst, x, _ []float32) { f(dst, x) } }
	p := NewParams(1)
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
				got, x, y := p.Uniform(1, n+8, bound).Data, p.Uniform(1, n, bound).Data, p.Uniform(1, n, 1).Data
				want := slices.Clone(got)
				pair[0](got[:n], x, y)
				pair[1](want[:n], x, y)
				near(t, fmt.Sprintf("%s of %d within ±%g", name, n, bound), got, want)
			}
		}
	}
}

func TestLSTMKernelsMatchThePortableOnes(t *testing.T) {
	run := func(forward func(*cells), backward func(c, d *cells)) []float32 {
		p := NewParams(1)
		random := func() *cells {
			part := func(cols int) []float32 { return p.Uniform(3, cols, 2).Data }
			return &cells{16, part(64), part(16), part(16), part(16), part(16)}
		}
		c, d := random(), random()
		forward(c)
		backward(c, d)
		return p.AppendWeights(nil)
	}
	near(t, "cells", run(cellsForward, cellsBackward), run(cellsForwardGo, cellsBackwardGo))
}

func TestActivationsMatchTheirFormulas(t *testing.T) {
	for _, v := range []float64{-30, -2.5, -0.01, 0, 0.7, 9} {
		tape := &Tape{}
		x := tape.Input(1, 1, []float32{float32(v)})
		near(t, fmt.Sprint("activations at ", v),
			[]float32{tape.Exp(x).Data[0], tape.Tanh(x).Data[0], tape.Sigmoid(x).Data[0], tape.ELU(x).Data[0]},
			[]float32{float32(math.Exp(v)), float32(math.Tanh(v)), float32(1 / (1 + math.Exp(-v))), float32(max(v, 0) + math.Expm1(min(v, 0)))})
	}
}

// An activation that swallowed a NaN would hide a divergence.
func TestActivationsPassNaNOn(t *testing.T) {
	for i, activation := range []func(dst, x []float32){exp, sigmoid, tanh, relu, elu} {
		x := []float32{float32(math.NaN())}
		if activation(x, x); finite(x[0]) {
			t.Errorf("activation %d gave %g", i, x[0])
		}
	}
}
