package nn

import (
	"context"
	"errors"
	"math"

	"github.com/promcast/promcast/internal/vector"
)

// ErrDiverged means that a loss or a gradient was no longer finite.
var ErrDiverged = errors.New("training diverged")

// Adam is the optimiser of Kingma and Ba, with gradient clipping.
type Adam struct {
	Rate float64 // the step size; it may change between steps
	Clip float64 // the longest gradient, over all weights together

	params         *Params
	first, second  []float32
	decay1, decay2 float64 // the betas to the power of the steps taken
}

// NewAdam returns an optimiser for all that params holds.
func NewAdam(params *Params, rate, clip float64) *Adam {
	size := len(params.AppendWeights(nil))
	return &Adam{Rate: rate, Clip: clip, params: params, first: make([]float32, size), second: make([]float32, size), decay1: 1, decay2: 1}
}

// Step moves the weights against their gradients, which it then clears. With
// ErrDiverged it leaves the weights alone.
func (a *Adam) Step() error {
	const (
		beta1, beta2, epsilon = 0.9, 0.999, 1e-8
		// The moments of a weight that gets no gradient would decay into slow denormal numbers.
		floor = 1e-15
	)
	defer a.clearGradients()
	var squares float32
	for _, x := range a.params.tensors {
		squares += vector.Dot(x.Grad, x.Grad)
	}
	if !finite(squares) {
		return ErrDiverged
	}
	clip := float32(min(1, a.Clip/math.Sqrt(float64(squares))))
	a.decay1, a.decay2 = a.decay1*beta1, a.decay2*beta2
	rate := float32(a.Rate * math.Sqrt(1-a.decay2) / (1 - a.decay1))
	first, second := a.first, a.second
	for _, x := range a.params.tensors {
		for i, g := range x.Grad {
			g = g*clip + floor
			first[i] = beta1*first[i] + (1-beta1)*g
			second[i] = beta2*second[i] + (1-beta2)*g*g
			x.Data[i] -= rate * first[i] / (float32(math.Sqrt(float64(second[i]))) + epsilon)
		}
		first, second = first[len(x.Grad):], second[len(x.Grad):]
	}
	return nil
}

func (a *Adam) clearGradients() {
	for _, x := range a.params.tensors {
		clear(x.Grad)
	}
}

// Plan describes one run of training.
type Plan struct {
	// Loss returns the loss of the next batch.
	Loss func(t *Tape) *Tensor
	// Validate returns the loss on data that Loss never sees.
	Validate func(t *Tape) float64

	Updates  int     // the most steps of Adam
	Every    int     // updates between validations
	Patience int     // validations without a gain that end the run
	Rate     float64 // the highest step size
	Seed     uint64
}

// Train improves params from where they stand, and leaves in them the weights
// that validated best, which after an error too may be those it began with.
func Train(ctx context.Context, params *Params, plan Plan) error {
	tape, validation := NewTrainingTape(plan.Seed), &Tape{}
	adam := NewAdam(params, plan.Rate, 1)
	best, bestLoss, stale := params.AppendWeights(nil), plan.Validate(validation), 0
	defer func() { params.SetWeights(best) }()
	for update := 1; update <= plan.Updates && stale < plan.Patience; update++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		tape.Reset()
		tape.Backward(plan.Loss(tape))
		adam.Rate = plan.rate(update)
		if err := adam.Step(); err != nil {
			return err
		}
		if update%plan.Every != 0 && update != plan.Updates {
			continue
		}
		validation.Reset()
		switch loss := plan.Validate(validation); {
		case !finite(float32(loss)):
			return ErrDiverged
		case loss >= bestLoss:
			stale++
		default:
			best, bestLoss, stale = params.AppendWeights(best[:0]), loss, 0
		}
	}
	return nil
}

// rate rises over the first updates, lest a fresh Adam wreck a warm start, and
// then falls to a tenth.
func (p Plan) rate(update int) float64 {
	const warmUp = 8
	return p.Rate * min(1, float64(update)/warmUp) * (1 - 0.9*float64(update)/float64(p.Updates))
}
