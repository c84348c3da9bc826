package neural

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// widest limits scaled targets and forecasts, so that one spike cannot steer a fit.
	widest = 20
	// The newest share of the examples is held out for early stopping.
	heldOut         = 0.15
	validationCount = 96
	scaleWindows    = 1024
)

// batch is the input of a network.
type batch struct {
	size   int
	values *nn.Tensor // a column of Input scaled values for each window
	stamps *nn.Tensor // a row for each of its Input + Output steps; nil unless the architecture is stamped
}

// forward returns, for each output step of each window, a value for each quantile.
type forward func(t *nn.Tape, b batch) *nn.Tensor

// Architecture is a kind of network with its sizes chosen.
type Architecture struct {
	settings  Settings
	quantiles []float32 // the median is in the middle
	stamped   bool
	build     func(p *nn.Params) forward
}

var medianOnly = []float32{0.5}

// Standalone returns the model that is one network of an architecture.
func Standalone(architecture func(Settings, *model.Options) Architecture) model.Constructor {
	return func(env model.Env) model.Model {
		a := architecture(ReadSettings(env), env.Options)
		return NewModel(env, a.settings, func() Windowed { return a.New() })
	}
}

// Network is a Windowed method. Each window is centred on its own mean and
// divided by its own deviation. The network forecasts what is left after a
// share of the last value has been carried forward.
type Network struct {
	Architecture
	params  *nn.Params
	forward forward
	tape    nn.Tape

	floor  float64   // keeps a quiet window from being magnified
	carry  []float64 // by horizon, the share of the last value
	spread []float64 // by horizon, the usual size of what is left
}

// New returns an untrained Network.
func (a Architecture) New() *Network {
	params := nn.NewParams(1)
	return &Network{Architecture: a, params: params, forward: a.build(params),
		carry: make([]float64, a.settings.Output), spread: make([]float64, a.settings.Output)}
}

// Context implements Windowed.
func (n *Network) Context() int { return n.settings.Input }

// State implements Trainable.
func (n *Network) State(c *codec.Codec) {
	n.params.State(c)
	c.Float(&n.floor)
	c.Floats(n.carry, n.spread)
	if !(n.floor+floats.Norm(n.carry, 1)+floats.Norm(n.spread, 1) < math.Inf(1)) {
		c.Fail(errors.New("state holds scales that are not finite"))
	}
}

// windowScale is the scale of one window.
type windowScale struct{ mean, deviation, last float64 }

func scaleOf(window []float64, floor float64) windowScale {
	// Sums about the last value keep their precision under a large offset.
	var sum, squares float64
	last, count := window[len(window)-1], float64(len(window))
	for _, v := range window {
		sum += v - last
		squares += (v - last) * (v - last)
	}
	f := windowScale{mean: last + sum/count, deviation: math.Sqrt(max(squares/count-sum*sum/count/count, 0) + floor*floor)}
	f.last = f.scaled(last)
	return f
}

func (f windowScale) scaled(v float64) float64 {
	if f.deviation == 0 {
		return 0
	}
	return (v - f.mean) / f.deviation
}

func limited(v float64) float64 { return min(max(v, -widest), widest) }

func (n *Network) newBatch(t *nn.Tape, size int) batch {
	b := batch{size: size, values: t.Zeros(size*n.settings.Input, 1)}
	if n.stamped {
		b.stamps = t.Zeros(size*(n.settings.Input+n.settings.Output), stampWidth)
	}
	return b
}

// load makes a window, whose last step has the given index, the i-th of a batch.
func (n *Network) load(b batch, i int, window []float64, last int64, clock *Clock) windowScale {
	f := scaleOf(window, n.floor)
	for j, v := range window {
		b.values.Data[i*len(window)+j] = float32(f.scaled(v))
	}
	for j, steps := 0, len(window)+n.settings.Output; n.stamped && j < steps; j++ {
		stamp(b.stamps.Row(i*steps+j), clock.at(last+int64(j+1-len(window))))
	}
	return f
}

// Forecast implements Windowed.
func (n *Network) Forecast(values []float64, last int64, clock *Clock, into []float64) {
	n.tape.Reset()
	b := n.newBatch(&n.tape, 1)
	f := n.load(b, 0, values, last, clock)
	out := n.forward(&n.tape, b).Data
	for h := range into {
		median := float64(out[h*len(n.quantiles)+len(n.quantiles)/2])
		into[h] = f.mean + f.deviation*limited(n.carry[h]*f.last+n.spread[h]*median)
	}
}

// Train implements Trainable. A past with nothing to learn from gives a Network that repeats the last value.
func (n *Network) Train(ctx context.Context, past *Series, round Round) error {
	origins := n.origins(past)
	n.fitScales(past, evenly(origins, scaleWindows))
	split := int(float64(len(origins)) * (1 - heldOut))
	if split == 0 || n.floor == 0 {
		return nil
	}
	random, drawn := rand.New(rand.NewPCG(round.Seed, 2)), make([]int, n.settings.batch)
	validation := evenly(origins[split:], validationCount)
	plan := n.settings.plan(round, split)
	plan.Loss = func(t *nn.Tape) *nn.Tensor {
		for i := range drawn {
			drawn[i] = origins[random.IntN(split)]
		}
		return n.loss(t, past, drawn, origins[split]+1)
	}
	plan.Validate = func(t *nn.Tape) (total float64) {
		for part := range slices.Chunk(validation, n.settings.batch) {
			t.Reset()
			total += float64(len(part)) * float64(n.loss(t, past, part, len(past.Values)).Data[0])
		}
		return total
	}
	return nn.Train(ctx, n.params, plan)
}

// origins lists the real values that have a window behind them and a step after them.
func (n *Network) origins(past *Series) (origins []int) {
	for i := n.settings.Input - 1; i < len(past.Values)-1; i++ {
		if past.Real[i] {
			origins = append(origins, i)
		}
	}
	return origins
}

// evenly picks about most of the origins. Steps of the golden ratio fall in with no season.
func evenly(origins []int, most int) []int {
	if len(origins) <= most {
		return origins
	}
	picked := make([]int, most)
	for i := range picked {
		_, fraction := math.Modf(float64(i) * math.Phi)
		picked[i] = origins[int(fraction*float64(len(origins)))]
	}
	return picked
}

func (n *Network) window(past *Series, origin int) []float64 {
	return past.Values[origin+1-n.settings.Input : origin+1]
}

// target returns a scaled value, or NaN unless it is real and lies before end.
func target(past *Series, f windowScale, position, end int) float64 {
	if position >= end || !past.Real[position] {
		return math.NaN()
	}
	return limited(f.scaled(past.Values[position]))
}

// fitScales estimates the floor, the carry and the spread.
func (n *Network) fitScales(past *Series, origins []int) {
	var deviations []float64
	for _, origin := range origins {
		if d := scaleOf(n.window(past, origin), 0).deviation; d > 0 {
			deviations = append(deviations, d)
		}
	}
	n.floor = 0
	if slices.Sort(deviations); len(deviations) > 0 {
		n.floor = deviations[len(deviations)/2] / 2
	}
	scales := make([]windowScale, len(origins))
	for i, origin := range origins {
		scales[i] = scaleOf(n.window(past, origin), n.floor)
	}
	var lasts, targets []float64
	for h := range n.carry {
		lasts, targets = lasts[:0], targets[:0]
		for i, origin := range origins {
			if y := target(past, scales[i], origin+1+h, len(past.Values)); !math.IsNaN(y) {
				lasts, targets = append(lasts, scales[i].last), append(targets, y)
			}
		}
		n.carry[h], n.spread[h] = bestCarry(lasts, targets)
	}
}

// bestCarry returns the share from 0 to 1 of the lasts that has the least mean
// absolute error on the targets, and that error. A tie goes to the larger share.
func bestCarry(lasts, targets []float64) (carry, spread float64) {
	const choices = 20
	carry, spread = 1, math.Inf(1)
	for choice := choices; choice >= 0; choice-- {
		share, miss := float64(choice)/choices, 0.0
		for i, y := range targets {
			miss += math.Abs(y-share*lasts[i]) / float64(len(targets))
		}
		if miss < spread {
			carry, spread = share, miss
		}
	}
	return carry, spread
}

func (n *Network) loss(t *nn.Tape, past *Series, origins []int, end int) *nn.Tensor {
	b, targets := n.newBatch(t, len(origins)), t.Zeros(len(origins), n.settings.Output)
	for i, origin := range origins {
		f := n.load(b, i, n.window(past, origin), past.index(origin), &past.Clock)
		for h, spread := range n.spread {
			const leastSpread = 1e-6
			targets.Row(i)[h] = float32((target(past, f, origin+1+h, end) - n.carry[h]*f.last) / max(spread, leastSpread))
		}
	}
	return t.QuantileLoss(n.forward(t, b), targets.Data, n.quantiles)
}
