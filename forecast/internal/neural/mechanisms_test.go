package neural

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/internal/nn"
)

// probe runs an architecture with random weights, which leave no part of it idle.
type probe struct {
	*Network
	clock *Clock
}

func newProbe(name string, options ...string) probe {
	env := fittest.Env(time.Hour, small(options...))
	n := architectures[name](ReadSettings(env), env.Options).New()
	weights, random := n.params.AppendWeights(nil), rand.New(rand.NewPCG(1, 1))
	for i := range weights {
		weights[i] = float32(0.4 * random.NormFloat64())
	}
	n.params.SetWeights(weights)
	return probe{n, &Clock{env.Calendar, 1}}
}

// run gives the output for one window, after change has edited the input.
func (p probe) run(tape *nn.Tape, change func(batch)) *nn.Tensor {
	b := p.newBatch(tape, 1)
	p.load(b, 0, madeUpCycle(p.Context(), 12), 100, p.clock)
	if change != nil {
		change(b)
	}
	return p.forward(tape, b)
}

func (p probe) output(change func(batch)) []float32 { return p.run(&nn.Tape{}, change).Data }

func distance(a, b []float32) (largest float64) {
	for i := range a {
		largest = max(largest, math.Abs(float64(a[i]-b[i])))
	}
	return largest
}

// A layer that is skipped or multiplied by zero leaves its weights without a gradient.
func TestEveryLayerReachesTheForecast(t *testing.T) {
	for name := range architectures {
		p, tape := newProbe(name), nn.NewTrainingTape(1)
		before, out := p.params.AppendWeights(nil), p.run(tape, nil)
		tape.Backward(tape.SquaredError(out, make([]float32, len(out.Data))))
		if err := nn.NewAdam(p.params, 0.1, 1).Step(); err != nil {
			t.Fatal(err)
		}
		idle, longest := 0, 0
		for i, after := range p.params.AppendWeights(nil) {
			if idle++; after != before[i] {
				idle = 0
			}
			longest = max(longest, idle)
		}
		// Units that ReLU has shut off leave shorter runs than a layer does.
		if width := p.settings.width; longest >= width*width {
			t.Errorf("%s has %d weights in a row without a gradient", name, longest)
		}
	}
}

func TestEachOptionOfAMechanismChangesTheForecast(t *testing.T) {
	for _, c := range []struct{ name, option, one, other, mechanism string }{
		{"informer", "informer_factor", "1", "20", "ProbSparse attention"},
		{"informer", "informer_heads", "1", "4", "the heads"},
		{"autoformer", "autoformer_factor", "1", "5", "auto-correlation"},
		{"autoformer", "autoformer_average", "3", "15", "decomposition"},
	} {
		if distance(newProbe(c.name, c.option, c.one).output(nil), newProbe(c.name, c.option, c.other).output(nil)) < 1e-3 {
			t.Errorf("%s: %s has no effect", c.name, c.mechanism)
		}
	}
}

// With a factor of 20 every query attends, so only the mask keeps steps apart.
func TestInformerDecoderSeesNoLaterStep(t *testing.T) {
	p := newProbe("informer", "informer_factor", "20")
	before, after := p.output(nil), p.output(func(b batch) { b.stamps.Row(b.stamps.Rows - 1)[0] += 5 })
	last := len(before) - len(p.quantiles)
	if earlier, own := distance(before[:last], after[:last]), distance(before[last:], after[last:]); earlier > 1e-6 || own < 1e-3 {
		t.Errorf("the time of the last step moves its own forecast by %g, and earlier ones by %g", own, earlier)
	}
}

// The decoder of each reads at most the newer half, so the rest comes through the encoder.
func TestTheOldestInputReachesTheForecast(t *testing.T) {
	for name := range architectures {
		p := newProbe(name, "autoformer_average", "3")
		if slices.Equal(p.output(nil), p.output(func(b batch) { b.values.Data[1] += 5 })) {
			t.Errorf("%s does not read it", name)
		}
	}
}
