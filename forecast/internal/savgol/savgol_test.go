package savgol

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/model"
)

// The reference is SciPy's savgol_coeffs(5, 2, pos=4).
func TestWeights(t *testing.T) {
	for age, want := range []float64{31, 9, -3, -5, 3} {
		fittest.Near(t, "weight", weights(5, 2)[age], want/35, 1e-12)
	}
}

func TestKeepsAParabolaAndDampsASpike(t *testing.T) {
	m := New(fittest.Env(time.Minute, nil))
	smoothed := m.(model.Smoother).Smoothed
	parabola := func(t float64) float64 { return 3 - 2*t + t*t }
	for i, v := range fittest.Series(10, parabola) {
		m.Observe(int64(2*i), v)
		m.Observe(int64(2*i+1), math.NaN())
		fittest.Near(t, "smoothed", smoothed(), v, 1e-12)
	}
	m.Observe(20, parabola(10)+35)
	fittest.Near(t, "smoothed spike", smoothed(), parabola(10)+31, 1e-12)
}

func TestRefusesADegreeThatTheWindowCannotFit(t *testing.T) {
	env := fittest.Env(time.Minute, map[string]string{"savgol_window": "3", "savgol_degree": "3"})
	if New(env); env.Options.Err() == nil {
		t.Error("no error")
	}
}
