package forecast_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

const conformanceLength = 260 * time.Hour

var levels = []float64{0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999}

// eachModel runs a test on every model, and on auto with members and a prefilter, at sizes that train at once.
func eachModel(t *testing.T, test func(t *testing.T, config forecast.Config)) {
	configs := map[string]forecast.Config{
		"members":   {Members: []string{"ets", "ukf"}},
		"prefilter": {Prefilter: "ekf", Limit: &forecast.Limit{Value: 500}},
	}
	for _, name := range forecast.Models() {
		configs[name] = forecast.Config{Model: name}
	}
	for name, config := range configs {
		config.Step, config.Horizon = time.Hour, day
		if start(t, config).forecaster.TrainsSlowly() {
			config.ModelOptions = map[string]string{"neural_input": "16", "neural_output": "8", "neural_width": "4", "neural_updates": "4", "neural_batch": "4"}
		}
		if name == "mean-mlp" {
			config.ModelOptions = map[string]string{"neural_updates": "10", "neural_batch": "8", "mean_mlp_width": "8"}
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, config)
		})
	}
}

// outputs prints all that a Series shows, to the last bit.
func (r *run) outputs() string {
	near, far := make([]float64, len(levels)), make([]float64, len(levels))
	r.Predict(r.step, levels, near)
	r.Predict(day, levels, far)
	return fmt.Sprint(r.Result(), near, far, r.ReportCard(r.step), r.AppendWeights(nil, r.step), r.Explain())
}

func TestForecastsAreFiniteOrderedAndNotNegative(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		random := rand.New(rand.NewPCG(3, 4))
		shapes := map[string]shape{
			"zeros": func(time.Duration) float64 { return 0 },
			"fade":  func(since time.Duration) float64 { return max(0, 100-since.Hours()/2) },
			"rare":  func(time.Duration) float64 { return 1e9 * float64(random.IntN(40)/39) },
			"wild": func(since time.Duration) float64 {
				return []float64{wave(since), wave(since), 0, 1e-300, 1e29, math.NaN(), math.Inf(1), math.MaxFloat64}[random.IntN(8)]
			},
		}
		for _, name := range []string{"zeros", "fade", "rare", "wild"} {
			r, values := start(t, config), make([]float64, len(levels))
			r.until(conformanceLength, shapes[name], func() {
				result := r.Result()
				if result.Status&forecast.WarmingUp != 0 {
					return
				}
				for _, ahead := range []time.Duration{time.Hour, 5 * time.Hour, day} {
					median := r.Predict(ahead, levels, values)
					if !slices.IsSorted(values) || !(values[0] >= 0) || math.IsInf(values[len(values)-1], 0) || median != values[3] {
						t.Fatalf("%s at %v, %v ahead: median %v, quantiles %v", name, r.now(), ahead, median, values)
					}
				}
				if !(result.Demand >= 0) || result.Demand < result.Observed || math.IsInf(result.Demand, 0) {
					t.Fatalf("%s at %v: demand %v with load %v", name, r.now(), result.Demand, result.Observed)
				}
			})
		}
	})
}

func TestReadyAfterThirtySamples(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		values := noisy(0.02, func(time.Duration) float64 { return 100 })
		r := start(t, config).until(29*time.Hour, values)
		if result := r.Result(); result.Status.Ready() || !math.IsNaN(r.median(time.Hour)) || result.Demand != result.Observed {
			t.Errorf("after 29 samples: %+v, median %v", result, r.median(time.Hour))
		}
		if r.add(math.NaN()).Status.Ready() {
			t.Error("a gap counted as a sample")
		}
		status := r.add(100).Status
		lower, median, upper := r.band(time.Hour)
		if !status.Ready() || !(80 < lower && lower < median && median < upper && upper < 120) {
			t.Errorf("after 30 samples: %v, band %v, %v, %v", status.Reasons(), lower, median, upper)
		}
	})
}

func TestRestoredRunEqualsUnbrokenOne(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		values := noisy(0.05, wave)
		unbroken, broken := start(t, config), start(t, config)
		for step := 0; unbroken.next < conformanceLength; step++ {
			if step%11 == 0 {
				if broken = broken.restored(); broken.outputs() != unbroken.outputs() {
					t.Fatalf("restored at step %d:\n%s\nunbroken:\n%s", step, broken.outputs(), unbroken.outputs())
				}
			}
			value := values(unbroken.next)
			if step%50 > 46 {
				value = math.NaN()
			}
			unbroken.add(value)
			broken.add(value)
		}
		if !bytes.Equal(broken.saved(), unbroken.saved()) {
			t.Error("the final states differ")
		}
	})
}

func TestAskingChangesNothing(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		quiet, asked := start(t, config).until(conformanceLength, noisy(0.05, wave)), start(t, config)
		asked.until(conformanceLength, noisy(0.05, wave), func() { asked.outputs() })
		if asked.outputs() != quiet.outputs() {
			t.Errorf("asked at each step:\n%s\nnever asked:\n%s", asked.outputs(), quiet.outputs())
		}
	})
}

func TestLaterSamplesChangeNoEarlierResult(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		// Two series of one Forecaster, so that anything they share would show.
		plain := start(t, config)
		ahead := &run{t, plain.forecaster.NewSeries(), plain.forecaster, plain.step, 0}
		want := ahead.until(conformanceLength/2, noisy(0.05, wave)).outputs()
		expected := ahead.add(1e6).Expected
		ahead.until(conformanceLength, func(time.Duration) float64 { return 1e6 })
		if got := plain.until(conformanceLength/2, noisy(0.05, wave)).outputs(); got != want {
			t.Errorf("got:\n%s\nwant:\n%s", got, want)
		}
		if got := plain.add(1).Expected; got != expected {
			t.Errorf("what was expected depends on the value: %v or %v", got, expected)
		}
	})
}

func TestUnitsDoNotMatter(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		// Powers of four scale exactly, also under a square root.
		plain := start(t, config).until(conformanceLength, noisy(0.05, wave))
		for _, unit := range []float64{0x1p-30, 0x1p40} {
			scaled := start(t, config).until(conformanceLength, noisy(0.05, func(since time.Duration) float64 { return unit * wave(since) }))
			_, _, want := plain.band(3 * time.Hour)
			_, _, got := scaled.band(3 * time.Hour)
			within(t, fmt.Sprintf("the upper edge in units of %g", unit), got/unit, want*0.99, want*1.01)
		}
	})
}

func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	eachModel(t, func(t *testing.T, config forecast.Config) {
		r := start(t, config).until(conformanceLength, noisy(0.05, wave))
		state, random := r.saved(), rand.New(rand.NewPCG(5, 6))
		for range 20 {
			if _, err := r.forecaster.Restore(state[:random.IntN(len(state))]); err == nil {
				t.Fatal("a truncated state was restored")
			}
			damaged := bytes.Clone(state)
			damaged[random.IntN(len(state))] ^= 1 << random.IntN(8)
			if series, err := r.forecaster.Restore(damaged); err == nil {
				_, _ = series.Step(monday.Add(r.next), 100) // must not panic
			}
		}
	})
}
