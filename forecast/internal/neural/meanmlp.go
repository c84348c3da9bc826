package neural

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	meanMLPSamples = 128 // for a first fit
	meanMLPDropout = 0.1
	// The last value, the mean of the last hour and the horizon come before the stamps and the earlier weeks.
	recentFeatures = 3
)

// NewMeanMLP builds the model "mean-mlp": the mean of the history and a
// feed-forward network, weighted by their R² on the last week.
func NewMeanMLP(env model.Env) model.Model {
	cal := env.Calendar
	usualHistory := min(max(cal.Steps(13*calendar.Week), 2*meanMLPSamples), 50_000)
	shape := meanMLP{
		training: readTraining(env, training{history: usualHistory, refit: cal.Steps(calendar.Week), updates: 400, batch: 64, rate: 0.003}),
		weeks:    env.Options.Int("mean_mlp_weeks", 2, 1, 12),
		hour:     cal.Steps(calendar.Hour), week: cal.Steps(calendar.Week), reach: env.Reach,
	}
	width := env.Options.Int("mean_mlp_width", 64, 4, 1024)
	return newScheduled(Clock{cal, 1}, shape.training, meanMLPSamples, func() learner {
		m, p := shape, nn.NewParams(1)
		m.params, m.tape = p, &nn.Tape{}
		m.layers = [...]nn.Linear{p.Linear(m.features(), width), p.Linear(width, width/2), p.Linear(width/2, width/4), p.Head(width/4, 1)}
		return &m
	})
}

type meanMLP struct {
	training
	weeks             int
	hour, week, reach int // in steps
	params            *nn.Params
	layers            [4]nn.Linear // the first fans out, and the rest taper
	tape              *nn.Tape

	scale   refit.Scale // its centre is the mean predictor
	trusted bool        // the network has half the weight, rather than none
}

// example is a forecast from one position of a Series to a later one.
type example struct{ origin, target int }

func (m *meanMLP) features() int { return recentFeatures + stampWidth + m.weeks }

func (m *meanMLP) scaled(v float64) float32 { return float32(limited(m.scale.Standard(v))) }

func (m *meanMLP) describe(row []float32, past *Series, e example) {
	known := past.Values[:e.origin+1]
	hourFrom := func(first int) float32 {
		return m.scaled(stat.Mean(known[max(first, 0):min(first+m.hour, len(known))], nil))
	}
	row[0], row[1] = m.scaled(known[e.origin]), hourFrom(len(known)-m.hour)
	row[2] = float32(2*math.Log(float64(e.target-e.origin))/math.Log(float64(m.week)) - 1)
	stamp(row[recentFeatures:], past.Clock.at(past.index(e.target)))
	// A week before the history began takes the one after it, or the mean.
	same, value := e.target-(e.target-e.origin+m.week-1)/m.week*m.week, float32(0)
	for i := range m.weeks {
		if at := same - i*m.week; at >= 0 {
			value = hourFrom(at - m.hour/2)
		}
		row[recentFeatures+stampWidth+i] = value
	}
}

func (m *meanMLP) forward(t *nn.Tape, past *Series, examples ...example) *nn.Tensor {
	x := t.Zeros(len(examples), m.features())
	for i, e := range examples {
		m.describe(x.Row(i), past, e)
	}
	x = t.Dropout(t.ReLU(m.layers[0].Apply(t, x)), meanMLPDropout)
	x = t.ReLU(m.layers[2].Apply(t, t.ReLU(m.layers[1].Apply(t, x))))
	return m.layers[3].Apply(t, x)
}

func (m *meanMLP) loss(t *nn.Tape, past *Series, examples []example) *nn.Tensor {
	targets := t.Zeros(len(examples), 1).Data
	for i, e := range examples {
		targets[i] = m.scaled(past.Values[e.target])
	}
	return t.SquaredError(m.forward(t, past, examples...), targets)
}

// draw fills examples with some of the targets, at horizons spread evenly on a log scale.
func (m *meanMLP) draw(examples []example, targets []int, random *rand.Rand) []example {
	for i := range examples {
		target := targets[random.IntN(len(targets))]
		farthest := min(max(m.reach, m.week), target)
		examples[i] = example{target - int(math.Pow(float64(farthest)+0.5, random.Float64())), target}
	}
	return examples
}

func (m *meanMLP) Train(ctx context.Context, past *Series, round Round) error {
	var targets []int
	var values []float64
	for i, v := range past.Values {
		if past.Real[i] && i > 0 {
			targets, values = append(targets, i), append(values, v)
		}
	}
	m.scale = refit.ScaleOf(values)
	random, drawn := rand.New(rand.NewPCG(round.Seed, 2)), make([]example, m.batch)
	validation := m.draw(make([]example, 4*validationCount), targets, random)
	plan := m.plan(round, len(targets))
	plan.Loss = func(t *nn.Tape) *nn.Tensor { return m.loss(t, past, m.draw(drawn, targets, random)) }
	plan.Validate = func(t *nn.Tape) float64 { return float64(m.loss(t, past, validation).Data[0]) }
	if err := nn.Train(ctx, m.params, plan); err != nil {
		return err
	}
	m.trusted = m.beatsTheMean(past, targets)
	return nil
}

// beatsTheMean forecasts the last week, or the last half of a shorter history,
// from before it. Both R² share a denominator, so the smaller squared error wins.
func (m *meanMLP) beatsTheMean(past *Series, targets []int) bool {
	origin := targets[len(targets)-1] - min(m.week, len(targets)/2)
	first, _ := slices.BinarySearch(targets, origin+1)
	var examples []example
	var meanError float32
	for _, target := range evenly(targets[first:], scaleWindows) {
		examples = append(examples, example{origin, target})
		meanError += m.scaled(past.Values[target]) * m.scaled(past.Values[target])
	}
	return m.loss(&nn.Tape{}, past, examples).Data[0] < meanError/float32(len(examples))
}

func (m *meanMLP) predict(past *Series, ahead int) float64 {
	if !m.trusted {
		return m.scale.Centre
	}
	m.tape.Reset()
	origin := len(past.Values) - 1
	return m.scale.Raw(limited(float64(m.forward(m.tape, past, example{origin, origin + ahead}).Data[0])) / 2)
}

func (m *meanMLP) State(c *codec.Codec) {
	m.params.State(c)
	m.scale.State(c)
	c.Bool(&m.trusted)
}
