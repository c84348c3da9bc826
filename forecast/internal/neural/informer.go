package neural

import (
	"fmt"
	"math"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/nn"
)

// mostScores bounds the memory of attention, which grows with the square of the length.
const mostScores = 1 << 27

// Informer is the workload predictor of BAScaler, after Zhou et al.
func Informer(s Settings, o *model.Options) Architecture {
	layers, decoders := o.Int("informer_encoder_layers", 3, 1, 6), o.Int("informer_decoder_layers", 1, 1, 4)
	heads, factor := o.Int("informer_heads", 2, 1, 8), o.Int("informer_factor", 3, 1, 20)
	if s.width%heads != 0 {
		o.Refuse(fmt.Errorf("model option informer_heads is %d, but must divide neural_width, %d", heads, s.width))
	}
	s.checkSize(o, layers+decoders)
	if steps := int64(s.Input + s.Output); steps*steps*int64(heads*s.batch*(layers+decoders)) > mostScores {
		o.Refuse(fmt.Errorf("the attention is too large: (neural_input + neural_output)² × informer_heads × neural_batch × %d layers must be at most %d",
			layers+decoders, mostScores))
	}
	quantiles := []float32{0.1, 0.5, 0.9}
	return Architecture{settings: s, quantiles: quantiles, stamped: true, build: func(p *nn.Params) forward {
		attend := func(factor int, causal bool) attention {
			return attention{newProjections(p, s.width), p.LayerNorm(s.width), nn.Attention{Heads: heads, Factor: factor, Causal: causal}}
		}
		encoder := func() informerLayer {
			return informerLayer{self: attend(factor, false), feed: newFeedForward(p, s.width), norm: p.LayerNorm(s.width)}
		}
		decoder := func() informerLayer {
			return informerLayer{attend(factor, true), attend(0, false), newFeedForward(p, s.width), p.LayerNorm(s.width)}
		}
		n := &informer{
			Settings: s, positions: positionEncoding(s), past: newEmbedding(p, s.width), future: newEmbedding(p, s.width),
			stack: several(layers, encoder), distillers: several(layers-1, func() nn.Conv { return p.Conv(s.width, s.width) }),
			shortStack: encoder(), decoders: several(decoders, decoder), head: p.Head(s.width, len(quantiles)),
		}
		return n.forward
	}}
}

type informer struct {
	Settings
	positions    []float32
	past, future embedding
	stack        []informerLayer
	distillers   []nn.Conv
	shortStack   informerLayer // reads the last quarter of the input
	decoders     []informerLayer
	head         nn.Linear
}

// positionEncoding is equation 2 of the BAScaler paper.
func positionEncoding(s Settings) []float32 {
	table := make([]float32, (s.Input+s.Output)*s.width)
	for i := range table {
		position, column := i/s.width, i%s.width
		angle := float64(position) / math.Pow(2*float64(s.Input), float64(column-column%2)/float64(s.width))
		table[i] = float32(math.Sin(angle + float64(column%2)*math.Pi/2))
	}
	return table
}

func (n *informer) embed(t *nn.Tape, e embedding, b batch, first, count int) *nn.Tensor {
	positions := t.Input(count, n.width, n.positions[first*n.width:][:count*n.width])
	return t.Add(e.apply(t, b, t.Window(b.values, b.size, first, count), first), positions)
}

func (n *informer) forward(t *nn.Tape, b batch) *nn.Tensor {
	quarter := n.Input / 4
	x := n.embed(t, n.past, b, 0, n.Input)
	recent := n.shortStack.apply(t, t.Window(x, b.size, n.Input-quarter, quarter), nil, b.size)
	for i := range n.stack {
		x = n.stack[i].apply(t, x, nil, b.size)
		if i < len(n.distillers) {
			x = t.MaxPool(t.ELU(n.distillers[i].Apply(t, x, b.size)), b.size)
		}
	}
	encoded := t.Join(x, recent, b.size)

	// The decoder starts from the last quarter, followed by zeros for the steps to forecast.
	y := n.embed(t, n.future, b, n.Input-quarter, quarter+n.Output)
	for i := range n.decoders {
		y = n.decoders[i].apply(t, y, encoded, b.size)
	}
	return n.head.Apply(t, t.Window(y, b.size, quarter, n.Output))
}

// informerLayer attends to itself and, in the decoder, to what was encoded.
type informerLayer struct {
	self, cross attention
	feed        feedForward
	norm        nn.LayerNorm
}

func (l *informerLayer) apply(t *nn.Tape, x, encoded *nn.Tensor, sequences int) *nn.Tensor {
	x = l.self.apply(t, x, x, sequences)
	if encoded != nil {
		x = l.cross.apply(t, x, encoded, sequences)
	}
	return l.norm.Apply(t, l.feed.residual(t, x))
}

// attention is multi-head attention with its residual connection and normalisation.
type attention struct {
	projections
	norm nn.LayerNorm
	kind nn.Attention
}

func (a *attention) apply(t *nn.Tape, x, source *nn.Tensor, sequences int) *nn.Tensor {
	kind := a.kind
	kind.Sequences = sequences
	mixed := t.Attend(a.query.Apply(t, x), a.key.Apply(t, source), a.value.Apply(t, source), kind)
	return a.norm.Apply(t, t.Add(x, a.out.Apply(t, mixed)))
}
