package neural

import (
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/nn"
)

// Autoformer is the decomposition transformer with auto-correlation of Wu et al.
func Autoformer(s Settings, o *model.Options) Architecture {
	encoders, decoders := o.Int("autoformer_encoder_layers", 2, 1, 6), o.Int("autoformer_decoder_layers", 1, 1, 4)
	factor, span := o.Int("autoformer_factor", 1, 1, 20), o.Int("autoformer_average", 25, 3, 1025)
	s.checkSize(o, encoders+decoders)
	return Architecture{settings: s, quantiles: medianOnly, stamped: true, build: func(p *nn.Params) forward {
		correlate := func() correlation { return correlation{newProjections(p, s.width), factor} }
		n := &autoformer{
			Settings: s, past: newEmbedding(p, s.width), future: newEmbedding(p, s.width),
			pastTrend: movingAverage(s.Input, span), futureTrend: movingAverage(s.Input/2+s.Output, span),
			encoders: several(encoders, func() autoformerEncoder { return autoformerEncoder{correlate(), newFeedForward(p, s.width)} }),
			decoders: several(decoders, func() autoformerDecoder {
				return autoformerDecoder{correlate(), correlate(), newFeedForward(p, s.width), p.Head(s.width, 1)}
			}),
			encodedNorm: p.LayerNorm(s.width), decodedNorm: p.LayerNorm(s.width), head: p.Head(s.width, 1),
		}
		return n.forward
	}}
}

type autoformer struct {
	Settings
	past, future             embedding
	pastTrend, futureTrend   *nn.Tensor
	encoders                 []autoformerEncoder
	decoders                 []autoformerDecoder
	encodedNorm, decodedNorm nn.LayerNorm
	head                     nn.Linear
}

type autoformerEncoder struct {
	self correlation
	feed feedForward
}

type autoformerDecoder struct {
	self, cross correlation
	feed        feedForward
	trend       nn.Linear
}

// movingAverage returns the matrix that averages span positions, with the ends repeated.
func movingAverage(length, span int) *nn.Tensor {
	average := &nn.Tensor{Rows: length, Cols: length, Data: make([]float32, length*length)}
	for i := range length {
		for j := range span {
			average.Row(i)[min(max(i+j-span/2, 0), length-1)] += 1 / float32(span)
		}
	}
	return average
}

// decompose is the series decomposition block.
func decompose(t *nn.Tape, average, x *nn.Tensor) (season, trend *nn.Tensor) {
	trend = t.MatMulEach(average, average.Rows, x)
	return t.Sub(x, trend), trend
}

// centre takes its mean over time from each channel of each sequence.
func centre(t *nn.Tape, x *nn.Tensor, sequences int) *nn.Tensor {
	length := x.Rows / sequences
	ones := t.Zeros(1, length)
	for i := range ones.Data {
		ones.Data[i] = 1
	}
	means := t.Scale(t.MatMulEach(ones, 1, x), 1/float32(length))
	return t.Sub(x, t.MatMulEach(t.Reshape(ones, 1), length, means))
}

func (n *autoformer) encode(t *nn.Tape, b batch) *nn.Tensor {
	x := n.past.apply(t, b, b.values, 0)
	for i := range n.encoders {
		x, _ = decompose(t, n.pastTrend, n.encoders[i].self.residual(t, x, x, b.size))
		x, _ = decompose(t, n.pastTrend, n.encoders[i].feed.residual(t, x))
	}
	return centre(t, n.encodedNorm.Apply(t, x), b.size)
}

func (n *autoformer) forward(t *nn.Tape, b batch) *nn.Tensor {
	half := n.Input / 2
	length := half + n.Output
	encoded := t.Window(n.encode(t, b), b.size, 0, length)

	// The season goes on with zeros, and the trend with the window's mean, which is zero too.
	season, trend := decompose(t, n.pastTrend, b.values)
	x := n.future.apply(t, b, t.Window(season, b.size, n.Input-half, length), n.Input-half)
	trend = t.Window(trend, b.size, n.Input-half, length)
	for i := range n.decoders {
		var first, second, third *nn.Tensor
		d := &n.decoders[i]
		x, first = decompose(t, n.futureTrend, d.self.residual(t, x, x, b.size))
		x, second = decompose(t, n.futureTrend, d.cross.residual(t, x, encoded, b.size))
		x, third = decompose(t, n.futureTrend, d.feed.residual(t, x))
		trend = t.Add(trend, d.trend.Apply(t, t.Add(first, t.Add(second, third))))
	}
	season = n.head.Apply(t, centre(t, n.decodedNorm.Apply(t, x), b.size))
	return t.Window(t.Add(season, trend), b.size, half, n.Output)
}

// correlation takes the place of attention.
type correlation struct {
	projections
	factor int
}

func (c *correlation) residual(t *nn.Tape, x, source *nn.Tensor, sequences int) *nn.Tensor {
	mixed := t.AutoCorrelate(c.query.Apply(t, x), c.key.Apply(t, source), c.value.Apply(t, source), sequences, c.factor)
	return t.Add(x, c.out.Apply(t, mixed))
}
