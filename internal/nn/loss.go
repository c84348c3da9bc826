package nn

import (
	"math"

	"github.com/promcast/promcast/internal/vector"
)

// reduce returns a 1×1 result. The caller fills in its value, and in saved its
// derivative by each element of x.
func (t *Tape) reduce(x *Tensor) *Tensor {
	out := t.result(1, 1, x, nil, nil, func(_ *Tape, out *Tensor) { vector.AddScaled(out.a.Grad, out.saved, out.Grad[0]) })
	out.saved = t.floats.zeroed(len(x.Data))
	return out
}

// Mean averages all elements.
func (t *Tape) Mean(x *Tensor) *Tensor {
	out := t.reduce(x)
	vector.AddScaled(out.saved, t.onesColumn(len(x.Data)).Data, 1/float32(len(x.Data)))
	out.Data[0] = vector.Dot(x.Data, out.saved)
	return out
}

// SquaredError is the mean squared error. A NaN target adds nothing to it.
func (t *Tape) SquaredError(predicted *Tensor, targets []float32) *Tensor {
	require(len(predicted.Data) == len(targets), "SquaredError", predicted)
	out, share := t.reduce(predicted), 1/float32(len(targets))
	for i, target := range targets {
		if !math.IsNaN(float64(target)) {
			miss := predicted.Data[i] - target
			out.Data[0] += share * miss * miss
			out.saved[i] = 2 * share * miss
		}
	}
	return out
}

// QuantileLoss is the mean pinball loss, where predicted holds a value for each
// quantile of each target in turn. A NaN target adds nothing to it.
func (t *Tape) QuantileLoss(predicted *Tensor, targets, quantiles []float32) *Tensor {
	require(len(predicted.Data) == len(targets)*len(quantiles), "QuantileLoss", predicted)
	out, share := t.reduce(predicted), 1/float32(len(predicted.Data))
	for i, target := range targets {
		if math.IsNaN(float64(target)) {
			continue
		}
		for j, q := range quantiles {
			at := i*len(quantiles) + j
			miss := predicted.Data[at] - target
			if miss > 0 {
				out.saved[at] = share * (1 - q)
			} else if miss < 0 {
				out.saved[at] = -share * q
			}
			out.Data[0] += out.saved[at] * miss
		}
	}
	return out
}

// Linearised stands in for a loss that the caller has worked out: its gradient by x is scale times gradient.
func (t *Tape) Linearised(x *Tensor, gradient []float32, scale float32) *Tensor {
	require(len(gradient) == len(x.Data), "Linearised", x)
	out := t.reduce(x)
	vector.AddScaled(out.saved, gradient, scale)
	out.Data[0] = vector.Dot(x.Data, out.saved)
	return out
}
