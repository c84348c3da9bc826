package neural

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/storage/codec"
)

var architectures = map[string]func(Settings, *model.Options) Architecture{
	"informer": Informer, "autoformer": Autoformer, "tpa-bilstm": TPABiLSTM, "grid-lstm": GridLSTM,
}

func small(more ...string) map[string]string {
	options := map[string]string{"neural_input": "24", "neural_output": "8", "neural_width": "8", "neural_updates": "40", "neural_batch": "8", "neural_rate": "0.01"}
	for i := 0; i < len(more); i += 2 {
		options[more[i]] = more[i+1]
	}
	return options
}

// madeUpCycle has two harmonics of a period, and a little noise.
func madeUpCycle(n int, period float64) []float64 {
	noise := fittest.Noise(1)
	return fittest.Series(n, func(t float64) float64 {
		return 100 + 20*math.Sin(2*math.Pi*t/period) + 8*math.Cos(4*math.Pi*t/period) + noise()
	})
}

// train shows a model values, and then runs every fit that is due.
func train(t testing.TB, m model.Model, values []float64) {
	t.Helper()
	for i, v := range values {
		m.Observe(int64(i), v)
	}
	for f := m.Fit(); f != nil; f = m.Fit() {
		if err := f.Run(t.Context()); err != nil {
			t.Fatal(err)
		}
		f.Finish(nil)
	}
}

func meanError(m model.Model, future []float64) (mean float64) {
	for i, v := range future {
		mean += math.Abs(m.Predict(i+1)-v) / float64(len(future))
	}
	return mean
}

func saved(m interface{ State(*codec.Codec) }) []byte {
	c := codec.Saver(nil)
	m.State(c)
	return c.Buffer()
}

// No level misses this cycle by less than 12 on average, so only the network can pass.
func TestNetworksLearnACycleAndRollItOn(t *testing.T) {
	values := madeUpCycle(500, 12)
	for name, architecture := range architectures {
		m := Standalone(architecture)(fittest.Env(time.Hour, small("neural_width", "16", "neural_updates", "80")))
		train(t, m, values[:460])
		if near, far := meanError(m, values[460:468]), meanError(m, values[460:]); !(near < 4 && far < 6) {
			t.Errorf("%s misses by %.1f within its output, and by %.1f over five passes", name, near, far)
		}
	}
}

func TestHourlyMeansAnswerFarHorizons(t *testing.T) {
	const day = 288
	values := madeUpCycle(12*day, day)
	m := Standalone(TPABiLSTM)(fittest.Env(5*time.Minute, small()))
	train(t, m, values[:2*day])
	if held := m.Predict(day); held != m.Predict(8) {
		t.Errorf("before the first fit on hourly means, far is %g and near %g", held, m.Predict(8))
	}
	m = Standalone(TPABiLSTM)(fittest.Env(5*time.Minute, small()))
	train(t, m, values[:11*day-5])
	if miss := meanError(m, values[11*day-5:]); !(miss < 3) {
		t.Errorf("a day ahead it misses by %.1f", miss)
	}
}

// line forecasts the last two values' straight line.
type line struct {
	passes *int
	fail   *error
}

func (line) Context() int                                  { return 2 }
func (line) State(*codec.Codec)                            {}
func (l line) Train(context.Context, *Series, Round) error { return *l.fail }
func (l line) Forecast(values []float64, _ int64, _ *Clock, into []float64) {
	*l.passes++
	for i := range into {
		into[i] = values[1] + float64(i+1)*(values[1]-values[0])
	}
}

func lineModel(step time.Duration) (model.Model, line) {
	env, l := fittest.Env(step, small()), line{new(int), new(error)}
	return NewModel(env, ReadSettings(env), func() Windowed { return l }), l
}

func ramping(n int) []float64 { return fittest.Series(n, func(t float64) float64 { return t }) }

func TestTwoScalesPutBlocksAtTheirMiddles(t *testing.T) {
	for n := 1200; n < 1212; n++ {
		m, _ := lineModel(5 * time.Minute)
		train(t, m, ramping(n))
		for ahead := 1; ahead < 100; ahead++ {
			fittest.Near(t, "forecast", m.Predict(ahead), float64(n-1+ahead), 1e-9)
		}
	}
}

func TestRollingIsLazyCachedAndBounded(t *testing.T) {
	m, l := lineModel(time.Hour)
	train(t, m, ramping(100))
	for _, c := range [][2]int{{1, 1}, {8, 1}, {9, 2}, {3, 2}} {
		if m.Predict(c[0]); *l.passes != c[1] {
			t.Errorf("%d passes after horizon %d, want %d", *l.passes, c[0], c[1])
		}
	}
	// The context and the first pass span 98 to 107.
	fittest.Near(t, "far forecast", m.Predict(1000), 107+9, 0)
}

func TestFitsGrowRarerAndFailuresRetrySooner(t *testing.T) {
	fits := func(fail error, values []float64) (count int) {
		m, l := lineModel(time.Hour)
		*l.fail = fail
		for i, v := range values {
			m.Observe(int64(i), v)
			if f := m.Fit(); f != nil {
				f.Finish(f.Run(t.Context()))
				count++
			}
		}
		return count
	}
	// At 96, 191, 381 and 761 samples, and then every four weeks.
	if got := fits(nil, ramping(2200)); got != 6 {
		t.Errorf("%d fits", got)
	}
	if got := fits(nil, make([]float64, 700)); got != 1 {
		t.Errorf("%d fits of a constant", got)
	}
	if got := fits(nil, append(ramping(400), slices.Repeat([]float64{5000}, leastWait)...)); got != 4 {
		t.Errorf("%d fits, want one more than three after the jump", got)
	}
	if got := fits(nn.ErrDiverged, ramping(200)); got != 4 {
		t.Errorf("%d attempts", got)
	}
}

func TestFailedFitLeavesTheLastGoodWeights(t *testing.T) {
	values := madeUpCycle(400, 12)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, ctx := range map[error]context.Context{nn.ErrDiverged: t.Context(), context.Canceled: cancelled} {
		m := Standalone(Informer)(fittest.Env(time.Hour, small("neural_updates", "5"))).(*scheduled)
		train(t, m, values[:100])
		for i := 100; i < len(values); i++ {
			m.Observe(int64(i), values[i])
		}
		before, f := saved(m.learner), m.Fit().(*fit)
		f.learner.(*rolling).Windowed.(*Network).settings.rate = 1e30
		err := f.Run(ctx)
		if f.Finish(err); !errors.Is(err, want) || !bytes.Equal(saved(m.learner), before) || math.IsNaN(m.Predict(1)) {
			t.Errorf("error is %v, want %v with the weights unchanged", err, want)
		}
	}
}

func TestRefitStartsFromTheLastWeights(t *testing.T) {
	values := madeUpCycle(708, 12)
	m := Standalone(TPABiLSTM)(fittest.Env(time.Hour, small())).(*scheduled)
	train(t, m, values[:300])
	for i := 300; i < 700; i++ {
		m.Observe(int64(i), values[i])
	}
	f := m.Fit().(*fit)
	f.learner.(*rolling).Windowed.(*Network).settings.updates = 1
	if f.Finish(f.Run(t.Context())); m.learner != f.learner || !(meanError(m, values[700:]) < 4) {
		t.Errorf("after one update it misses by %.1f", meanError(m, values[700:]))
	}
}

func TestHistoryFillsGapsWithoutLearningThem(t *testing.T) {
	h, nan := history{size: 6}, math.NaN()
	for i, v := range []float64{nan, 9, 1, nan, nan, 4, 7, nan} {
		h.add(int64(i), v, v != 7)
	}
	if want := []float64{1, 2, 3, 4, 7, 7}; !slices.Equal(h.Values, want) {
		t.Errorf("values are %v, want %v", h.Values, want)
	}
	if want := []bool{true, false, false, true, false, false}; !slices.Equal(h.Real, want) || h.real != 2 {
		t.Errorf("%d real: %v, want %v", h.real, h.Real, want)
	}
}

func TestMeanMLPWeighsItsMembersByTheLastWeek(t *testing.T) {
	const week = 168
	values := madeUpCycle(5*week, week)
	m := NewMeanMLP(fittest.Env(time.Hour, nil))
	train(t, m, values[:4*week])
	halfway := fittest.Series(week, func(t float64) float64 { return (100 + values[4*week+int(t)]) / 2 })
	if miss := meanError(m, halfway); !(miss < 2) {
		t.Errorf("it is %.1f from half-way between the mean and the series", miss)
	}

	// No network can beat the mean on a last week that sits on it.
	m = NewMeanMLP(fittest.Env(time.Hour, nil))
	train(t, m, append(values[:3*week], slices.Repeat([]float64{100}, week)...))
	if near, far := m.Predict(1), m.Predict(40); near != far || math.Abs(near-100) > 0.5 {
		t.Errorf("the forecasts are %g and %g, want the mean", near, far)
	}
}

func TestSizesThatDoNotFitAreRefused(t *testing.T) {
	for want, options := range map[string]map[string]string{
		"must divide neural_width": {"informer_heads": "3"},
		"attention is too large":   {"neural_input": "1024", "neural_width": "8", "informer_heads": "8"},
		"network is too large":     {"neural_input": "1024", "neural_width": "256"},
		"neural_history is 128":    {"neural_history": "128"},
		"":                         {"neural_input": "720", "neural_output": "168", "neural_width": "32"},
	} {
		env := fittest.Env(time.Hour, options)
		Standalone(Informer)(env)
		if err := env.Options.Err(); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%v: error is %v, want %q", options, err, want)
		}
	}
}

// Each window of a batch must get the answer that it gets alone.
func TestWindowsOfABatchDoNotMix(t *testing.T) {
	values := madeUpCycle(200, 12)
	for name, architecture := range architectures {
		for _, options := range []map[string]string{
			{"neural_input": "8", "neural_output": "1", "neural_width": "2", "informer_encoder_layers": "6", "grid_layers": "2"},
			{"neural_input": "21", "neural_output": "30", "neural_width": "6", "informer_decoder_layers": "2", "autoformer_decoder_layers": "2"},
		} {
			env := fittest.Env(time.Hour, options)
			n := architecture(ReadSettings(env), env.Options).New()
			run := func(origins ...int) []float32 {
				tape := &nn.Tape{}
				b := n.newBatch(tape, len(origins))
				for i, origin := range origins {
					n.load(b, i, values[origin+1-n.Context():origin+1], int64(origin), &Clock{env.Calendar, 1})
				}
				return n.forward(tape, b).Data
			}
			alone, together := run(77), run(50, 77, 130)
			for i, v := range alone {
				fittest.Near(t, name, float64(together[len(alone)+i]), float64(v), 1e-4)
			}
		}
	}
}

// BenchmarkNetwork times one forecast, and one update of training, at the default sizes.
func BenchmarkNetwork(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(architectures)) {
		env := fittest.Env(time.Hour, nil)
		n := architectures[name](ReadSettings(env), env.Options).New()
		past := &Series{madeUpCycle(500, 24), slices.Repeat([]bool{true}, 500), 499, Clock{env.Calendar, 1}}
		origins := n.origins(past)
		n.fitScales(past, origins)
		b.Run(name+"/forecast", func(b *testing.B) {
			into := make([]float64, n.settings.Output)
			for i := 0; b.Loop(); i++ {
				n.Forecast(n.window(past, origins[i%len(origins)]), 0, &past.Clock, into)
			}
		})
		b.Run(name+"/update", func(b *testing.B) {
			tape, adam := nn.NewTrainingTape(1), nn.NewAdam(n.params, 1e-4, 1)
			for b.Loop() {
				tape.Reset()
				tape.Backward(n.loss(tape, past, origins[:n.settings.batch], len(past.Values)))
				if err := adam.Step(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
