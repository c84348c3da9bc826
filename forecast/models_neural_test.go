package forecast

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/storage/codec"
)

// These tests drive the models bare, where no fallback can hide a fault. At a
// step of 20 minutes, 400 steps also train the network on hourly means.
func eachNeuralModel(t *testing.T, test func(t *testing.T, build func() model.Model)) {
	tiny := map[string]string{
		"neural_input": "12", "neural_output": "6", "neural_width": "4", "neural_updates": "3", "neural_batch": "4",
		"neural_history": "256", "mean_mlp_width": "8", "eaat_window": "16",
	}
	for name, build := range neuralModels {
		t.Run(name, func(t *testing.T) {
			test(t, func() model.Model { return build(fittest.Env(20*time.Minute, tiny)) })
		})
	}
}

// A model knows the options of its own parts alone.
func TestEachNameBuildsItsOwnNetwork(t *testing.T) {
	for option, owners := range map[string][]string{
		"informer_factor": {"informer"}, "autoformer_factor": {"autoformer", "eaat"}, "tpa_filters": {"tpa-bilstm", "eaat"},
		"grid_layers": {"grid-lstm"}, "mean_mlp_weeks": {"mean-mlp"},
	} {
		for name := range neuralModels {
			_, err := New(Config{Step: time.Hour, Model: name, ModelOptions: map[string]string{option: "2"}})
			if (err == nil) != slices.Contains(owners, name) {
				t.Errorf("%s with %s: error %v", name, option, err)
			}
		}
	}
}

func neuralWave() []float64 {
	noise := fittest.Noise(1)
	return fittest.Series(400, func(t float64) float64 { return 10 + 3*math.Sin(t/5) + noise() })
}

func TestNeuralModelsStayFinite(t *testing.T) {
	wave, nan := neuralWave(), math.NaN()
	except := func(value float64, when func(i int) bool) []float64 {
		return fittest.Series(900, func(t float64) float64 {
			if when(int(t)) {
				return value
			}
			return wave[int(t)%len(wave)]
		})
	}
	cases := map[string][]float64{
		"zeros":          except(0, func(int) bool { return true }),
		"mostly zeros":   except(0, func(i int) bool { return i%97 != 0 }),
		"flat at first":  except(5, func(i int) bool { return i < 500 }),
		"flat at last":   except(5, func(i int) bool { return i > 200 }),
		"spikes":         except(1e12, func(i int) bool { return i%150 == 70 }),
		"huge":           except(-math.MaxFloat64, func(i int) bool { return i%300 > 200 }),
		"tiny":           fittest.Series(400, func(t float64) float64 { return 1e-310 * wave[int(t)] }),
		"long gap":       except(nan, func(i int) bool { return i > 300 && i < 800 }),
		"every other":    except(nan, func(i int) bool { return i%2 == 0 }),
		"ends in a hole": except(nan, func(i int) bool { return i > 300 }),
	}
	eachNeuralModel(t, func(t *testing.T, build func() model.Model) {
		for name, values := range cases {
			m := build()
			for i, v := range values {
				fittest.Step(t, m, i, v)
				for _, ahead := range []int{1, 7, 100} {
					if i < 300 || i%9 != 0 {
						break
					}
					if got := m.Predict(ahead); math.IsNaN(got) || math.IsInf(got, 0) {
						t.Fatalf("%s: %d ahead of step %d is %g", name, ahead, i, got)
					}
				}
			}
		}
	})
}

func TestNeuralModelsRepeatAConstant(t *testing.T) {
	eachNeuralModel(t, func(t *testing.T, build func() model.Model) {
		for _, level := range []float64{0, 0.1, -7e20} {
			m := build()
			fittest.Forecasts(t, m, fittest.Series(400, func(float64) float64 { return level }))
			for _, ahead := range []int{1, 1440} {
				fittest.Near(t, "forecast", m.Predict(ahead), level, 1e-12*math.Abs(level))
			}
		}
	})
}

func TestNeuralModelsAreFreeOfUnits(t *testing.T) {
	eachNeuralModel(t, func(t *testing.T, build func() model.Model) {
		const unit = 1 << 40
		plain, scaled := build(), build()
		for i, v := range neuralWave() {
			fittest.Step(t, plain, i, v)
			fittest.Step(t, scaled, i, unit*v)
		}
		for _, ahead := range []int{1, 6, 50} {
			fittest.Near(t, "forecast", scaled.Predict(ahead)/unit, plain.Predict(ahead), 1e-3)
		}
	})
}

// The unbroken model is also asked for far more forecasts, which must change nothing.
func TestNeuralModelsRestoreBitForBit(t *testing.T) {
	save := func(m model.Model) []byte {
		c := codec.Saver(nil)
		m.State(c)
		return c.Buffer()
	}
	eachNeuralModel(t, func(t *testing.T, build func() model.Model) {
		unbroken, restored := build(), build()
		for i, v := range append(neuralWave(), neuralWave()...) {
			if i%50 > 44 {
				v = math.NaN()
			}
			fittest.Step(t, unbroken, i, v)
			fittest.Step(t, restored, i, v)
			unbroken.Predict(1 + i%60)
			if i%37 != 0 {
				continue
			}
			c := codec.Loader(save(restored))
			restored = build()
			if restored.State(c); c.Err() != nil || !bytes.Equal(save(restored), save(unbroken)) {
				t.Fatalf("the states differ at step %d; error %v", i, c.Err())
			}
			for _, ahead := range []int{2, 200} {
				if got, want := restored.Predict(ahead), unbroken.Predict(ahead); math.Float64bits(got) != math.Float64bits(want) {
					t.Fatalf("%d ahead of step %d is %g, want %g", ahead, i, got, want)
				}
			}
		}
	})
}

func TestNeuralModelsSurviveDamagedState(t *testing.T) {
	eachNeuralModel(t, func(t *testing.T, build func() model.Model) {
		m, saver := build(), codec.Saver(nil)
		fittest.Forecasts(t, m, neuralWave())
		m.State(saver)
		state, refused := saver.Buffer(), 0
		for i := 0; i < len(state); i += 1 + i/40 {
			damaged := bytes.Clone(state)
			damaged[i] ^= 0x7f
			m, loader := build(), codec.Loader(damaged)
			if m.State(loader); loader.Err() != nil {
				refused++
				continue
			}
			m.Observe(400, 1)
			m.Predict(30)
		}
		if refused == 0 {
			t.Error("no damage was noticed")
		}
	})
}
