package forecast

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/storage/codec"
)

// These tests drive the models bare, where no fallback can hide a fault.
func eachClassicalModel(t *testing.T, test func(t *testing.T, build func() model.Model)) {
	for name, build := range classicalModels {
		t.Run(name, func(t *testing.T) {
			test(t, func() model.Model { return build(fittest.Env(5*time.Minute, nil)) })
		})
	}
}

func classicalWave(n int) []float64 {
	noise := fittest.Noise(1)
	return fittest.Series(n, func(t float64) float64 { return 10 + 3*math.Sin(t*math.Pi/6) + t/50 + noise() })
}

func TestClassicalModelsStayFinite(t *testing.T) {
	const change = 60
	wave := classicalWave(150)
	after := func(before, then func(i int) float64) func(i int) float64 {
		return func(i int) float64 {
			if i < change {
				return before(i)
			}
			return then(i)
		}
	}
	usual := func(i int) float64 { return wave[i] }
	always := func(v float64) func(int) float64 { return func(int) float64 { return v } }
	shapes := map[string]func(i int) float64{
		"zeros, then load":   after(always(0), usual),
		"load, then zeros":   after(usual, always(0)),
		"rare spikes":        func(i int) float64 { return 1e12 * float64(i%47/46) },
		"line":               func(i int) float64 { return 1e12 + float64(i) },
		"doubling":           func(i int) float64 { return math.Pow(2, float64(i)) },
		"tiny, then largest": after(func(i int) float64 { return wave[i] * 1e-100 }, func(i int) float64 { return math.MaxFloat64 * float64(i%3-1) }),
		"long gap":           after(usual, always(math.NaN())),
		"every other":        after(usual, func(i int) float64 { return []float64{wave[i], math.NaN()}[i%2] }),
	}
	eachClassicalModel(t, func(t *testing.T, build func() model.Model) {
		for shape, value := range shapes {
			m := build()
			for i := range wave {
				fittest.Step(t, m, i, value(i))
				if got := m.Predict([]int{1, 12, 1, 60, 1, 1, 1440}[i%7]); i >= 20 && (math.IsNaN(got) || math.IsInf(got, 0)) {
					t.Fatalf("%s: forecast at step %d is %g", shape, i, got)
				}
			}
		}
	})
}

func TestClassicalModelsRecover(t *testing.T) {
	for name, c := range map[string]struct{ spike, shift float64 }{"spike": {1e12, 0}, "shift": {0, 1000}} {
		values := classicalWave(400)
		values[300] += c.spike
		for i := 300; i < len(values); i++ {
			values[i] += c.shift
		}
		t.Run(name, func(t *testing.T) {
			eachClassicalModel(t, func(t *testing.T, build func() model.Model) {
				if mae, _ := fittest.Errors(fittest.Forecasts(t, build(), values), values, 340); !(mae < 6) {
					t.Errorf("40 steps on, the error is still %g", mae)
				}
			})
		})
	}
}

func TestClassicalModelsAreFreeOfUnits(t *testing.T) {
	wave := classicalWave(120)
	eachClassicalModel(t, func(t *testing.T, build func() model.Model) {
		want := fittest.Forecasts(t, build(), wave)
		for _, unit := range []float64{1e-9, 1e12} {
			got := fittest.Forecasts(t, build(), fittest.Series(len(wave), func(i float64) float64 { return unit * wave[int(i)] }))
			for i := 20; i < len(wave) && !t.Failed(); i++ {
				fittest.Near(t, "rescaled forecast", got[i]/unit, want[i], 1e-3)
			}
		}
	})
}

func TestClassicalModelsRestoreAndStepWithoutAllocating(t *testing.T) {
	wave := classicalWave(200)
	wave[99] = math.NaN()
	eachClassicalModel(t, func(t *testing.T, build func() model.Model) {
		unbroken, restored := build(), build()
		for i, v := range wave {
			fittest.Step(t, unbroken, i, v)
			fittest.Step(t, restored, i, v)
			if i%9 == 0 {
				saver := codec.Saver(nil)
				restored.State(saver)
				loader := codec.Loader(saver.Buffer())
				restored = build()
				if restored.State(loader); loader.Err() != nil || len(loader.Buffer()) > 0 {
					t.Fatalf("loading left %d bytes and the error %v", len(loader.Buffer()), loader.Err())
				}
			}
			unbroken.Predict(300)
			if got, want := restored.Predict(5), unbroken.Predict(5); math.Float64bits(got) != math.Float64bits(want) {
				t.Fatalf("at step %d the restored model says %v, and the unbroken one %v", i, got, want)
			}
		}
		index := len(wave)
		if allocations := testing.AllocsPerRun(20, func() {
			unbroken.Observe(int64(index), wave[index%50])
			unbroken.Predict(60)
			index++
		}); allocations > 0 {
			t.Errorf("a step allocates %g times", allocations)
		}
	})
}

func TestClassicalOptionsWorkAtTheirLimits(t *testing.T) {
	wave := classicalWave(100)
	for _, options := range []map[string]string{
		{
			"arima_history": "64", "ets_history": "64", "ets_period": "2", "nnar_history": "64", "nnar_lags": "1", "nnar_updates": "1",
			"ensemble_alpha": "1", "kalman_history": "64", "kalman_window": "2", "kalman_pca_threshold": "0", "kalman_attention_updates": "1",
		},
		{
			"arima_history": "100000", "ets_period": "25000", "nnar_lags": "64", "ensemble_alpha": "0.001",
			"kalman_window": "16", "kalman_pca_threshold": "1", "kalman_pca_method": "least_squares",
		},
	} {
		env := fittest.Env(5*time.Minute, options)
		for _, name := range []string{"adaptive-ensemble", "akf-pca"} {
			if mae, _ := fittest.Errors(fittest.Forecasts(t, classicalModels[name](env), wave), wave, 30); !(mae < 4) {
				t.Errorf("%s with %v has the error %g", name, options, mae)
			}
		}
		if err := env.Options.Err(); err != nil {
			t.Error(err)
		}
	}
}
