// Package nn trains small neural networks in single precision: a reverse-mode
// tape, layers, Adam and early stopping. All randomness is seeded. Shapes are
// fixed by the program, never by data, so a mismatch panics.
package nn

import (
	"fmt"
	"math/rand/v2"
)

// Tensor is a row-major matrix. A batch of sequences is stored one sequence
// after another, a row for each position.
type Tensor struct {
	Rows, Cols int
	Data       []float32
	Grad       []float32 // nil where no gradient is needed

	// What an operation keeps for its backward pass. These are fields, not
	// variables of a closure, so that recording allocates nothing.
	backward func(t *Tape, out *Tensor)
	a, b, c  *Tensor
	saved    []float32
	indices  []int
	sizes    [4]int
	scalars  [2]float32
}

// Row returns the values of one row.
func (x *Tensor) Row(i int) []float32 { return x.Data[i*x.Cols : (i+1)*x.Cols] }

func (x *Tensor) gradRow(i int) []float32 { return x.Grad[i*x.Cols : (i+1)*x.Cols] }

// Tape records operations so that Backward can differentiate them. The zero
// value only predicts: it keeps no gradients and applies no dropout.
type Tape struct {
	training bool
	source   rand.PCG
	recorded []*Tensor
	tensors  arena[Tensor]
	floats   arena[float32]
	ints     arena[int]
	packed   []float32 // the right factor of a product, while it is transposed
	ones     []float32
}

// NewTrainingTape returns a Tape that keeps gradients.
func NewTrainingTape(seed uint64) *Tape {
	t := &Tape{training: true}
	t.source.Seed(seed, 0)
	return t
}

// Reset frees every Tensor that the Tape has made, for the next pass to reuse.
// A predicting Tape also rewinds its generator, so equal inputs give equal outputs.
func (t *Tape) Reset() {
	t.recorded = t.recorded[:0]
	t.tensors.reset()
	t.floats.reset()
	t.ints.reset()
	if !t.training {
		t.source.Seed(0, 0)
	}
}

// Backward adds the gradient of a 1×1 loss to every parameter behind it.
func (t *Tape) Backward(loss *Tensor) {
	require(t.training && len(loss.Grad) == 1, "Backward", loss)
	loss.Grad[0] = 1
	for i := len(t.recorded) - 1; i >= 0; i-- {
		t.recorded[i].backward(t, t.recorded[i])
	}
}

// Zeros returns a constant for the caller to fill.
func (t *Tape) Zeros(rows, cols int) *Tensor {
	return t.Input(rows, cols, t.floats.zeroed(rows*cols))
}

// Input wraps data, without copying it, as a constant.
func (t *Tape) Input(rows, cols int, data []float32) *Tensor {
	x := &t.tensors.zeroed(1)[0]
	x.Rows, x.Cols, x.Data = rows, cols, data
	require(len(data) == rows*cols, "Input", x)
	return x
}

// Indices returns zeroed integers that last until Reset.
func (t *Tape) Indices(n int) []int { return t.ints.zeroed(n) }

// result returns the zeroed output of an operation on a and, unless they are nil, b and c.
func (t *Tape) result(rows, cols int, a, b, c *Tensor, backward func(*Tape, *Tensor)) *Tensor {
	out := t.Zeros(rows, cols)
	out.a, out.b, out.c = a, b, c
	if t.training && (learns(a) || learns(b) || learns(c)) {
		out.Grad = t.floats.zeroed(rows * cols)
		out.backward = backward
		t.recorded = append(t.recorded, out)
	}
	return out
}

func learns(x *Tensor) bool { return x != nil && x.Grad != nil }

// below draws from [0, n).
func (t *Tape) below(n int) int { return int((t.source.Uint64() >> 32) * uint64(n) >> 32) }

func require(ok bool, operation string, operands ...*Tensor) {
	if ok {
		return
	}
	message := "nn: " + operation + " cannot take"
	for _, x := range operands {
		message += fmt.Sprintf(" %d×%d", x.Rows, x.Cols)
	}
	panic(message)
}

// arena hands out slices of blocks that it keeps from one pass to the next.
type arena[T any] struct {
	blocks      [][]T
	block, used int
	capacity    int
}

func (a *arena[T]) reset() { a.release(0, 0) }

// mark and release free all that was handed out between them.
func (a *arena[T]) mark() (block, used int) { return a.block, a.used }
func (a *arena[T]) release(block, used int) { a.block, a.used = block, used }

func (a *arena[T]) zeroed(n int) []T {
	for a.block < len(a.blocks) && a.used+n > len(a.blocks[a.block]) {
		a.block, a.used = a.block+1, 0
	}
	if a.block == len(a.blocks) {
		size := max(n, a.capacity/2, 64)
		a.blocks = append(a.blocks, make([]T, size))
		a.capacity += size
	}
	s := a.blocks[a.block][a.used : a.used+n : a.used+n]
	a.used += n
	clear(s)
	return s
}
