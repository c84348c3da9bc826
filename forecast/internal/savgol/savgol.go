// Package savgol is the Savitzky-Golay filter on a trailing window, which
// unlike the usual centred one does not look ahead.
package savgol

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// New builds the prefilter "savgol". As a model it forecasts its smoothed value.
func New(env model.Env) model.Model {
	size := env.Options.Int("savgol_window", 5, 2, 1000)
	degree := env.Options.Int("savgol_degree", 2, 0, 5)
	if degree >= size {
		env.Options.Refuse(fmt.Errorf("model option savgol_degree is %d, but must be below savgol_window, %d", degree, size))
		degree = 0
	}
	return &filter{weights: weights(size, degree), recent: numeric.Unknowns[float64](size)}
}

// weights gives the least-squares polynomial's value at the newest sample. It
// is that sample's row of the projection onto orthonormal polynomials.
func weights(size, degree int) []float64 {
	row := make([]float64, size)
	var basis [][]float64
	for power := range degree + 1 {
		polynomial := make([]float64, size)
		for age := range polynomial {
			polynomial[age] = math.Pow(float64(2*age)/float64(size-1)-1, float64(power))
		}
		for _, lower := range basis {
			floats.AddScaled(polynomial, -floats.Dot(polynomial, lower), lower)
		}
		floats.Scale(1/floats.Norm(polynomial, 2), polynomial)
		basis = append(basis, polynomial)
		floats.AddScaled(row, polynomial[0], polynomial)
	}
	return row
}

type filter struct {
	model.Online
	weights []float64
	recent  []float64 // samples, newest first
}

func (f *filter) Observe(_ int64, value float64) {
	if !math.IsNaN(value) {
		refit.Push(f.recent, refit.LimitSize(value))
	}
}

// Smoothed passes samples through until the window is full.
func (f *filter) Smoothed() float64 {
	newest := f.recent[0]
	if math.IsNaN(f.recent[len(f.recent)-1]) {
		return newest
	}
	// Summing distances keeps a constant exact.
	correction := 0.0
	for age, w := range f.weights {
		correction += w * (f.recent[age] - newest)
	}
	return newest + correction
}

func (f *filter) Predict(int) float64  { return f.Smoothed() }
func (f *filter) State(c *codec.Codec) { c.Floats(f.recent) }
