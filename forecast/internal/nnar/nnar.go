// Package nnar is neural network autoregression: one hidden layer on the last
// values, beside a linear skip connection.
package nnar

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/lagged"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	maxLags      = 64
	leastHidden  = 3
	learningRate = 0.05
)

// New builds the model "nnar".
func New(env model.Env) model.Model {
	m := method{
		mostLags: env.Options.Int("nnar_lags", 8, 1, maxLags),
		updates:  env.Options.Int("nnar_updates", 200, 1, 10_000),
	}
	return refit.New(m, env.Options.Int("nnar_history", 1024, refit.LeastWindow, refit.MostWindow))
}

type method struct{ mostLags, updates int }

func (method) Blank() *fitted { return &fitted{} }

func (m method) Estimate(ctx context.Context, values []float64) (*fitted, error) {
	f := &fitted{scale: refit.ScaleOf(values)}
	standard := f.scale.Standardise(refit.Known(values))
	f.low, f.high = floats.Min(standard), floats.Max(standard)
	linear := autoregress(standard, min(m.mostLags, len(standard)/10))
	f.build(len(linear))
	copy(f.linear, linear)
	if err := lagged.Train(ctx, f.params, f.network, f.examples(standard), m.updates, learningRate); err != nil {
		return nil, err
	}
	for _, v := range values {
		f.Observe(v)
	}
	return f, nil
}

type fitted struct {
	scale     refit.Scale
	low, high float64 // of the standardised values seen

	linear         []float64
	remainder      float64 // the size of what linear leaves, and the unit of the network's output
	params         *nn.Params
	hidden, output nn.Linear

	past, ahead []float64 // standardised, newest first
	sums        []float32 // scratch for the hidden layer
	path        refit.Path
}

func (f *fitted) build(lags int) {
	units := max(leastHidden, (lags+1)/2)
	f.params = nn.NewParams(1)
	f.hidden, f.output = f.params.Linear(lags, units), f.params.Head(units, 1)
	f.linear, f.past, f.ahead = make([]float64, lags), make([]float64, lags), make([]float64, lags)
	f.sums = make([]float32, units)
}

// examples asks the network for what the skip connection leaves, and sets remainder.
func (f *fitted) examples(standard []float64) []lagged.Example {
	windows := lagged.Windows(standard, len(f.linear)+1)
	left := make([]float64, len(windows))
	for i, w := range windows {
		left[i] = w[0] - floats.Dot(f.linear, w[1:])
	}
	f.remainder = max(floats.Norm(left, 2)/math.Sqrt(float64(len(left))), 1e-9)
	examples := make([]lagged.Example, len(windows))
	for i, w := range windows {
		examples[i] = lagged.Example{Inputs: make([]float32, len(f.linear)), Target: lagged.Single(left[i] / f.remainder)}
		for lag, v := range w[1:] {
			examples[i].Inputs[lag] = lagged.Single(v)
		}
	}
	return examples
}

func (f *fitted) network(t *nn.Tape, rows *nn.Tensor) *nn.Tensor {
	return f.output.Apply(t, t.Tanh(f.hidden.Apply(t, rows)))
}

// infer is network for one row. A far forecast calls it a thousand times, which
// would take several times as long on a tape.
func (f *fitted) infer(lags []float64) float64 {
	copy(f.sums, f.hidden.Bias.Data)
	for lag, v := range lags {
		input := lagged.Single(v)
		for unit, w := range f.hidden.Weights.Row(lag) {
			f.sums[unit] += w * input
		}
	}
	out := float64(f.output.Bias.Data[0])
	for unit, w := range f.output.Weights.Data {
		out += float64(w) * math.Tanh(float64(f.sums[unit]))
	}
	return out
}

// extend appends a forecast to lags. Fed on itself a network can wander, so it
// is kept within one range of the values seen.
func (f *fitted) extend(lags []float64) float64 {
	span := f.high - f.low
	next := floats.Dot(f.linear, lags) + f.remainder*f.infer(lags)
	next = min(max(next, f.low-span), f.high+span)
	refit.Push(lags, next)
	return next
}

func (f *fitted) Observe(value float64) {
	f.path.Forget()
	if math.IsNaN(value) {
		f.extend(f.past)
		return
	}
	standard := f.scale.Standard(value)
	f.low, f.high = min(f.low, standard), max(f.high, standard)
	refit.Push(f.past, standard)
}

func (f *fitted) Predict(ahead int) float64 { return f.path.At(f, ahead) }
func (f *fitted) Rewind()                   { copy(f.ahead, f.past) }
func (f *fitted) Next() float64             { return f.scale.Raw(f.extend(f.ahead)) }

func (f *fitted) State(c *codec.Codec) {
	extraLags := max(len(f.linear)-1, 0)
	c.Bounded(&extraLags, maxLags-1)
	if c.Loading() {
		f.build(extraLags + 1)
	}
	f.scale.State(c)
	c.Float(&f.low, &f.high, &f.remainder)
	c.Floats(f.linear, f.past)
	f.params.State(c)
}
