package nn

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"github.com/promcast/promcast/internal/vector"
)

// blasProduct is addProduct on gonum's BLAS.
func blasProduct(_ *Tape, c, a, b vector.Matrix) {
	general := func(m vector.Matrix) (blas.Transpose, blas32.General) {
		if m.ColStep == 1 && m.RowStep >= m.Cols {
			return blas.NoTrans, blas32.General{Rows: m.Rows, Cols: m.Cols, Stride: m.RowStep, Data: m.Data}
		}
		return blas.Trans, blas32.General{Rows: m.Cols, Cols: m.Rows, Stride: m.ColStep, Data: m.Data}
	}
	transposeA, left := general(a)
	transposeB, right := general(b)
	_, sums := general(c)
	blas32.Gemm(transposeA, transposeB, 1, left, right, 1, sums)
}

func TestProductsMatchBLAS(t *testing.T) {
	p, tape := NewParams(1), &Tape{}
	// A block inside a larger matrix shows any write beyond its edges.
	operand := func(rows, cols int, transposed bool) vector.Matrix {
		if transposed {
			return p.Uniform(cols+2, rows+3, 1).values().Block(1, cols, 1, rows).Transposed()
		}
		return p.Uniform(rows+2, cols+3, 1).values().Block(1, rows, 1, cols)
	}
	for _, rows := range []int{1, 3, 4, 9} {
		for _, cols := range []int{1, 7, 8, 13, 16, 27, 91} {
			for _, depth := range []int{1, 8, 11, 300} {
				for flags := range 4 {
					a, b, got := operand(rows, depth, flags&1 != 0), operand(depth, cols, flags&2 != 0), operand(rows, cols, false)
					want := got
					want.Data = slices.Clone(got.Data)
					addProduct(tape, got, a, b)
					blasProduct(nil, want, a, b)
					near(t, fmt.Sprintf("%d×%d×%d/%d", rows, depth, cols, flags), got.Data, want.Data)
				}
			}
		}
	}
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
