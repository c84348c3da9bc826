package neural

import "github.com/promcast/promcast/internal/nn"

// The parts that Informer and Autoformer share.

// embedding adds up a convolution of the values and a projection of their time stamps.
type embedding struct {
	value nn.Conv
	stamp *nn.Tensor
}

func newEmbedding(p *nn.Params, width int) embedding {
	return embedding{p.Conv(1, width), p.Glorot(stampWidth, width)}
}

// apply embeds values whose sequences begin that many steps into the batch's windows.
func (e embedding) apply(t *nn.Tape, b batch, values *nn.Tensor, first int) *nn.Tensor {
	stamps := t.Window(b.stamps, b.size, first, values.Rows/b.size)
	return t.Add(e.value.Apply(t, values, b.size), t.Affine(stamps, e.stamp, nil))
}

// projections surround a mechanism that mixes positions.
type projections struct {
	query, key, value, out nn.Linear
}

func newProjections(p *nn.Params, width int) projections {
	return projections{p.Linear(width, width), p.Linear(width, width), p.Linear(width, width), p.Linear(width, width)}
}

// feedForward is applied to each position alone.
type feedForward struct {
	widen, narrow nn.Linear
}

func newFeedForward(p *nn.Params, width int) feedForward {
	return feedForward{p.Linear(width, 2*width), p.Linear(2*width, width)}
}

// residual returns x plus the layer's output.
func (f feedForward) residual(t *nn.Tape, x *nn.Tensor) *nn.Tensor {
	return t.Add(x, f.narrow.Apply(t, t.ReLU(f.widen.Apply(t, x))))
}

func several[T any](count int, build func() T) []T {
	layers := make([]T, count)
	for i := range layers {
		layers[i] = build()
	}
	return layers
}
