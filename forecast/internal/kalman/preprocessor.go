package kalman

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/lagged"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// preprocessor makes a filter's measurement of the last standardised samples.
type preprocessor struct {
	recent     []float64   // newest first
	projection [][]float64 // onto the principal components, or nil
	attention  *attention  // or nil
	denoised   []float64   // scratch
}

func newPreprocessor(window int, pca, attend bool) preprocessor {
	if !pca && !attend {
		window = 1
	}
	p := preprocessor{recent: numeric.Unknowns[float64](window), denoised: make([]float64, window)}
	if pca {
		for range window {
			p.projection = append(p.projection, make([]float64, window))
		}
	}
	if attend {
		p.attention = newAttention(window)
	}
	return p
}

// measure returns NaN for a gap, which leaves the window as it is.
func (p *preprocessor) measure(value float64) float64 {
	if math.IsNaN(value) {
		return value
	}
	for refit.Push(p.recent, value); math.IsNaN(p.recent[len(p.recent)-1]); {
		refit.Push(p.recent, value)
	}
	p.denoise(p.recent, p.denoised)
	if p.attention == nil {
		return p.denoised[0]
	}
	return floats.Dot(p.attention.weigh(p.denoised), p.denoised)
}

func (p *preprocessor) denoise(window, into []float64) {
	copy(into, window)
	for i, row := range p.projection {
		into[i] = floats.Dot(row, window)
	}
}

// train fits the projection and then the attention, to samples without gaps.
func (p *preprocessor) train(ctx context.Context, samples []float64, o options) error {
	windows := lagged.Windows(samples, len(p.recent))
	if p.projection != nil {
		if err := p.findComponents(windows, o.threshold); err != nil {
			return err
		}
	}
	if p.attention == nil {
		return nil
	}
	denoised := make([][]float64, len(windows)-1)
	for i := range denoised {
		denoised[i] = make([]float64, len(p.recent))
		p.denoise(windows[i], denoised[i])
	}
	return p.attention.train(ctx, denoised, samples[len(p.recent):], o.updates)
}

// findComponents keeps a window's mean, and the principal components of the
// rest that hold more than threshold of its variance.
func (p *preprocessor) findComponents(windows [][]float64, threshold float64) error {
	n := len(p.recent)
	moments, shape := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for _, w := range windows {
		centred := shape.RawVector().Data
		copy(centred, w)
		floats.AddConst(-stat.Mean(w, nil), centred)
		moments.SymRankOne(moments, 1, shape)
	}
	var (
		eigen   mat.EigenSym
		vectors mat.Dense
	)
	if !eigen.Factorize(moments, true) {
		return refit.ErrDiverged
	}
	eigen.VectorsTo(&vectors)
	for _, row := range p.projection {
		floats.AddConst(1/float64(n), row)
	}
	const rounding = 1e-9 // the mean's own direction has no more variance than this
	for k, variance := range eigen.Values(nil) {
		if variance <= max(threshold, rounding)*moments.Trace() {
			continue
		}
		component := mat.Col(nil, k, &vectors)
		for i, row := range p.projection {
			floats.AddScaled(row, component[i], component)
		}
	}
	return nil
}

func (p *preprocessor) state(c *codec.Codec) {
	c.Floats(p.recent)
	c.Floats(p.projection...)
	if p.attention != nil {
		p.attention.state(c)
	}
}
