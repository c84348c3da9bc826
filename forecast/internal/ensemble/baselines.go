package ensemble

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// NewNaive builds the model "naive", which forecasts the last sample.
func NewNaive(model.Env) model.Model { return &naive{last: math.NaN()} }

type naive struct {
	model.Online
	last float64
}

func (n *naive) Observe(_ int64, value float64) {
	if !math.IsNaN(value) {
		n.last = value
	}
}

func (n *naive) Predict(int) float64  { return n.last }
func (n *naive) State(c *codec.Codec) { c.Float(&n.last) }

// NewStratos builds the model "stratos": Apache Stratos's equation of motion,
// from the mean, speed and acceleration of the last few samples.
func NewStratos(env model.Env) model.Model {
	size := env.Options.Int("stratos_window", 5, 3, 1000)
	return &stratos{recent: numeric.Unknowns[float64](size)}
}

type stratos struct {
	model.Online
	recent []float64 // newest first
}

func (s *stratos) Observe(_ int64, value float64) {
	if !math.IsNaN(value) {
		refit.Push(s.recent, refit.LimitSize(value))
	}
}

func (s *stratos) Predict(ahead int) float64 {
	oldest := len(s.recent) - 1
	middle := oldest / 2
	mean := 0.0
	for _, v := range s.recent {
		mean += v
	}
	mean /= float64(len(s.recent))
	speed := func(newer, older int) float64 { return (s.recent[newer] - s.recent[older]) / float64(older-newer) }
	acceleration := (speed(0, middle) - speed(middle, oldest)) / (float64(oldest) / 2)
	h := float64(ahead)
	return mean + speed(0, oldest)*h + acceleration*h*h/2
}

func (s *stratos) State(c *codec.Codec) { c.Floats(s.recent) }
