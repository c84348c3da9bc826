package forecaster

import (
	"math"

	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/vector"
)

// optimiser moves the biases by Adam, and each matrix by muon.
type optimiser struct {
	adam  *nn.Adam
	muons []*muon
}

func newOptimiser(n *network) optimiser {
	o := optimiser{adam: nn.NewAdam(n.biases, 0, 1)}
	for _, layer := range n.layers {
		o.muons = append(o.muons, newMuon(layer.Weights))
	}
	return o
}

func (o optimiser) step(rate float64) error {
	for _, m := range o.muons {
		m.step(rate)
	}
	o.adam.Rate = rate
	return o.adam.Step()
}

// muon is the optimiser of Jordan et al. (2024) for one matrix: momentum, made
// nearly orthogonal by Newton-Schulz iteration. Many features say almost the
// same, and it learns from their small differences much sooner than Adam.
type muon struct {
	weights        *nn.Tensor
	momentum       []float32
	update, turned []float32
	gram, factor   []float32
}

func newMuon(weights *nn.Tensor) *muon {
	like := func(n int) []float32 { return make([]float32, n) }
	size, square := len(weights.Data), weights.Cols*weights.Cols
	return &muon{weights, like(size), like(size), like(size), like(square), like(square)}
}

// step moves the weights against their gradient, which it then clears.
func (m *muon) step(rate float64) {
	const keep, decay = 0.95, 0.01
	const iterations, a, b, c = 4, 3.4445, -4.7750, 2.0315
	w := m.weights
	vector.Blend(m.momentum, w.Grad, keep, 1)
	copy(m.update, w.Grad)
	clear(w.Grad)
	vector.AddScaled(m.update, m.momentum, keep)
	vector.Blend(m.update, m.update, float32(1/math.Sqrt(float64(vector.Dot(m.update, m.update))+1e-20)), 0)
	gram, factor := vector.Dense(m.gram, w.Cols, w.Cols), vector.Dense(m.factor, w.Cols, w.Cols)
	for range iterations {
		update := vector.Dense(m.update, w.Rows, w.Cols)
		clear(m.gram)
		clear(m.factor)
		clear(m.turned)
		vector.Gemm(gram, update.Transposed(), update)
		vector.Gemm(factor, gram, gram)
		vector.Blend(m.factor, m.gram, c, b)
		vector.Gemm(vector.Dense(m.turned, w.Rows, w.Cols), update, factor)
		vector.Blend(m.update, m.turned, a, 1)
	}
	// This size makes the rate mean what it does for Adam.
	size := 0.2 * math.Sqrt(float64(max(w.Rows, w.Cols)))
	vector.Blend(w.Data, m.update, float32(1-rate*decay), float32(-rate*size))
}
