package nn

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

// Params owns the weights of one network. The same calls with the same seed
// build the same weights.
type Params struct {
	tensors []*Tensor
	random  *rand.Rand
}

// NewParams returns an empty set of weights.
func NewParams(seed uint64) *Params { return &Params{random: rand.New(rand.NewPCG(seed, 1))} }

// Uniform adds a matrix of weights drawn evenly from ±bound.
func (p *Params) Uniform(rows, cols int, bound float64) *Tensor {
	x := &Tensor{Rows: rows, Cols: cols, Data: make([]float32, rows*cols), Grad: make([]float32, rows*cols)}
	for i := range x.Data {
		x.Data[i] = float32(bound * (2*p.random.Float64() - 1))
	}
	p.tensors = append(p.tensors, x)
	return x
}

// Glorot adds a matrix whose weights keep the variance of what passes through it.
func (p *Params) Glorot(rows, cols int) *Tensor {
	return p.Uniform(rows, cols, math.Sqrt(6/float64(rows+cols)))
}

// AppendWeights appends every weight to dst.
func (p *Params) AppendWeights(dst []float32) []float32 {
	for _, x := range p.tensors {
		dst = append(dst, x.Data...)
	}
	return dst
}

// SetWeights loads what AppendWeights gave for a network of the same shape.
func (p *Params) SetWeights(weights []float32) {
	for _, x := range p.tensors {
		weights = weights[copy(x.Data, weights[:len(x.Data)]):]
	}
}

// State saves or loads the weights.
func (p *Params) State(c *codec.Codec) {
	for _, x := range p.tensors {
		c.Floats32(x.Data)
		if c.Loading() && !finite(vector.Dot(x.Data, x.Data)) {
			c.Fail(errors.New("state holds weights that are not finite"))
		}
	}
}

func finite(v float32) bool { return math.Abs(float64(v)) <= math.MaxFloat32 }

// Linear is a fully connected layer.
type Linear struct {
	Weights, Bias *Tensor
}

// Linear adds a layer from in to out columns.
func (p *Params) Linear(in, out int) Linear { return Linear{p.Glorot(in, out), p.Uniform(1, out, 0)} }

// Head adds a last layer whose first outputs are near zero.
func (p *Params) Head(in, out int) Linear {
	return Linear{p.Uniform(in, out, 0.1/math.Sqrt(float64(in))), p.Uniform(1, out, 0)}
}

// Apply maps each row of x.
func (l Linear) Apply(t *Tape, x *Tensor) *Tensor { return t.Affine(x, l.Weights, l.Bias) }
