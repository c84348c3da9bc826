package refit

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/internal/storage/codec"
)

// recorder forecasts how many steps it has seen.
type recorder struct{ seen []float64 }

func (r *recorder) Observe(value float64) { r.seen = append(r.seen, value) }
func (r *recorder) Predict(int) float64   { return float64(len(r.seen)) }
func (r *recorder) State(*codec.Codec)    {}

type recording struct{}

func (recording) Blank() *recorder { return &recorder{} }
func (recording) Estimate(_ context.Context, values []float64) (*recorder, error) {
	return &recorder{slices.Clone(values)}, nil
}

func saw(t float64) float64 { return math.Mod(t, 5) }

// fitSteps returns how many values had been seen at each fit.
func fitSteps(t *testing.T, values []float64) (steps []int) {
	m := New(recording{}, 100)
	for i, v := range values {
		m.Observe(int64(i), v)
		if fit := m.Fit(); fit != nil {
			fit.Finish(fit.Run(t.Context()))
			steps = append(steps, i+1)
		}
	}
	return steps
}

func TestSchedule(t *testing.T) {
	values := fittest.Series(350, saw)
	if got, want := fitSteps(t, values), []int{20, 30, 45, 67, 100, 200, 300}; !slices.Equal(got, want) {
		t.Errorf("fits at %v, want %v", got, want)
	}
	values[219] = 50
	if got, want := fitSteps(t, values)[5:], []int{200, 230, 330}; !slices.Equal(got, want) {
		t.Errorf("after a jump, fits at %v, want %v", got, want)
	}
}

func TestALateFitCatchesUpAndAFailedOneChangesNothing(t *testing.T) {
	values := fittest.Series(40, saw)
	m := New(recording{}, 100)
	observe := func(from, to int) {
		for i := from; i < to; i++ {
			m.Observe(int64(i), values[i])
		}
	}
	observe(0, 20)
	fit := m.Fit()
	observe(20, 25)
	fit.Finish(fit.Run(t.Context()))
	observe(25, 40)
	m.Fit().Finish(ErrDiverged)
	if got, ok := m.Fitted(); !ok || !slices.Equal(got.seen, values) {
		t.Errorf("the estimate saw %v", got)
	}
	if m.Fit() != nil {
		t.Error("a failed fit is due again at once")
	}
}

func TestClipsAnOutlierButNotAChange(t *testing.T) {
	values := fittest.Series(200, saw)
	values[50], values[198], values[199] = 1e9, 1e9, 1e9
	clipOutliers(values)
	if values[50] != 44 || values[198] != 1e9 || values[199] != 1e9 || values[4] != 4 {
		t.Errorf("values are %v", values)
	}
}

type counter struct{ at, calls float64 }

func (c *counter) Rewind() { c.at = 0 }
func (c *counter) Next() float64 {
	c.at++
	c.calls++
	return c.at
}

func TestPathAnswersInAnyOrder(t *testing.T) {
	var (
		p Path
		c counter
	)
	ask := func(horizons ...int) {
		for _, ahead := range horizons {
			fittest.Near(t, "forecast", p.At(&c, ahead), float64(ahead), 0)
		}
	}
	ask(5, 1, 60, 7, 1000, 256, 1000, 1440)
	fittest.Near(t, "steps walked", c.calls, 1440, 0)
	ask(257, 3, 900)
	p.Forget()
	ask(2, 300)
}
