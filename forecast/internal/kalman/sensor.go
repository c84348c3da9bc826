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

// sensor makes a filter's measurement of the last standardised samples.
type sensor struct {
	recent     []float64   // newest first
	projection [][]float64 // onto the principal components, or nil
	attention  *attention  // or nil
	denoised   []float64   // scratch
}

func newSensor(window int, pca, attend bool) sensor {
	if !pca && !attend {
		window = 1
	}
	s := sensor{recent: numeric.Unknowns[float64](window), denoised: make([]float64, window)}
	if pca {
		for range window {
			s.projection = append(s.projection, make([]float64, window))
		}
	}
	if attend {
		s.attention = newAttention(window)
	}
	return s
}

// measure returns NaN for a gap, which leaves the window as it is.
func (s *sensor) measure(value float64) float64 {
	if math.IsNaN(value) {
		return value
	}
	for refit.Push(s.recent, value); math.IsNaN(s.recent[len(s.recent)-1]); {
		refit.Push(s.recent, value)
	}
	s.denoise(s.recent, s.denoised)
	if s.attention == nil {
		return s.denoised[0]
	}
	return floats.Dot(s.attention.weigh(s.denoised), s.denoised)
}

func (s *sensor) denoise(window, into []float64) {
	copy(into, window)
	for i, row := range s.projection {
		into[i] = floats.Dot(row, window)
	}
}

// train fits the projection and then the attention, to samples without gaps.
func (s *sensor) train(ctx context.Context, samples []float64, o options) error {
	windows := lagged.Windows(samples, len(s.recent))
	if s.projection != nil {
		if err := s.findComponents(windows, o.threshold); err != nil {
			return err
		}
	}
	if s.attention == nil {
		return nil
	}
	denoised := make([][]float64, len(windows)-1)
	for i := range denoised {
		denoised[i] = make([]float64, len(s.recent))
		s.denoise(windows[i], denoised[i])
	}
	return s.attention.train(ctx, denoised, samples[len(s.recent):], o.updates)
}

// findComponents keeps a window's mean, and the principal components of the
// rest that hold more than threshold of its variance.
func (s *sensor) findComponents(windows [][]float64, threshold float64) error {
	n := len(s.recent)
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
	for _, row := range s.projection {
		floats.AddConst(1/float64(n), row)
	}
	const rounding = 1e-9 // the mean's own direction has no more variance than this
	for k, variance := range eigen.Values(nil) {
		if variance <= max(threshold, rounding)*moments.Trace() {
			continue
		}
		component := mat.Col(nil, k, &vectors)
		for i, row := range s.projection {
			floats.AddScaled(row, component[i], component)
		}
	}
	return nil
}

func (s *sensor) state(c *codec.Codec) {
	c.Floats(s.recent)
	c.Floats(s.projection...)
	if s.attention != nil {
		s.attention.state(c)
	}
}
