package eaat

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/model"
)

func tone(n int, amplitude, period float64) []float64 {
	// Half a step of phase makes a tone its own mirror image.
	return fittest.Series(n, func(t float64) float64 { return amplitude * math.Cos(2*math.Pi*(t+0.5)/period) })
}

func TestTransformSeparatesTones(t *testing.T) {
	const n = 512
	tones := [bandCount][]float64{slices.Repeat([]float64{50}, n), tone(n, 3, 32), tone(n, 2, 4)}
	values := fittest.Series(n, func(t float64) float64 { return tones[low][int(t)] + tones[middle][int(t)] + tones[high][int(t)] })
	w := findWavelets(values, 128)
	fittest.Near(t, "first boundary", w[0], math.Pi/32, 1e-12)
	fittest.Near(t, "second boundary", w[1], math.Pi/32+math.Pi/4, 1e-12)
	for band, want := range tones {
		for i, got := range w.component(band, values) {
			fittest.Near(t, "component", got, want[i], 1e-4)
		}
	}
}

func TestBandsAddUpToTheSeries(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		first := 0.01 + 3*random.Float64()
		w, span := wavelets{first, first + (math.Pi-first)*random.Float64()}, 16+random.IntN(100)
		values := fittest.Series(span+20, func(float64) float64 { return 100 * random.NormFloat64() })
		splitter, whole, causal, band := w.splitter(span), make([]float64, len(values)), make([]float64, 21), make([]float64, 21)
		for b := range bandCount {
			floats.Add(whole, w.component(b, values))
			splitter.split(b, values, band)
			floats.Add(causal, band)
			// A step's band is the end of the transform of the window that ends there.
			fittest.Near(t, "band", band[7], w.component(b, values[7:7+span])[span-1], 1e-9)
		}
		if !floats.EqualApprox(whole, values, 1e-9) || !floats.EqualApprox(causal, values[span-1:], 1e-9) {
			t.Fatalf("the bands of %v do not add up", w)
		}
	}
}

func TestForestFindsOutliers(t *testing.T) {
	noise := fittest.Noise(1)
	values := fittest.Series(2000, func(float64) float64 { return noise() })
	values[100], values[900], values[901] = 40, -25, 30
	if f := findInliers(values, 0.7, 1); !(-5 < f.least && f.least < -2 && 2 < f.most && f.most < 5) {
		t.Errorf("ordinary values run from %g to %g", f.least, f.most)
	}
	if f := findInliers(values, 1, 1); f != (inlierRange{-25, 40}) {
		t.Errorf("a score of 1 fenced at %v", f)
	}
}

func TestCleaningInterpolates(t *testing.T) {
	for _, c := range [][2][]float64{
		{{99, 1, 99, -99, 4, 5, 6, 99}, {1, 1, 2, 3, 4, 5, 6, 99}},
		{{1, 99, 98, 97}, {1, 99, 98, 97}},
	} {
		if (inlierRange{0, 10}).clean(c[0]); !slices.Equal(c[0], c[1]) {
			t.Errorf("cleaned to %v, want %v", c[0], c[1])
		}
	}
}

func TestForecastsATrendAndTwoCycles(t *testing.T) {
	noise := fittest.Noise(1)
	values := fittest.Series(608, func(t float64) float64 {
		return t/4 + 20*math.Sin(2*math.Pi*t/24) + 10*math.Sin(2*math.Pi*t/5) + noise()
	})
	m := New(fittest.Env(time.Hour, map[string]string{"neural_input": "24", "neural_output": "8", "neural_updates": "50", "neural_batch": "8"}))
	for i, v := range values[:599] {
		m.Observe(int64(i), v)
	}
	fittest.Step(t, m, 599, values[599])
	for i, want := range values[600:] {
		fittest.Near(t, "forecast", m.Predict(i+1), want, 5)
	}
}

// fitted returns the model after one short fit on values.
func fitted(t *testing.T, values []float64, outlierScore string) model.Model {
	options := map[string]string{"neural_input": "24", "neural_output": "8", "neural_updates": "1", "eaat_outlier_score": outlierScore}
	m, last := New(fittest.Env(time.Hour, options)), len(values)-1
	for i, v := range values[:last] {
		m.Observe(int64(i), v)
	}
	fittest.Step(t, m, last, values[last])
	return m
}

// randomWalk moves by about 1 a step, so its best forecast is its last value.
func randomWalk() []float64 {
	noise, level := fittest.Noise(1), 0.0
	return fittest.Series(600, func(float64) float64 { level += noise(); return level })
}

func TestAJumpAtTheNewestStepIsNotCleanedAway(t *testing.T) {
	values := randomWalk()
	m := fitted(t, values, "0.7")
	before := m.Predict(1)
	m.Observe(600, values[599]+30)
	if rise := m.Predict(1) - before; rise < 20 {
		t.Errorf("after a jump of 30, the forecast rises by %.1f", rise)
	}
}

func TestTheForestCleansTheBands(t *testing.T) {
	values := randomWalk()
	for i := 0; i < len(values); i += 150 {
		values[i] += 100
	}
	cleaned, kept := fitted(t, values, "0.7"), fitted(t, values, "1")
	if cleaned.Predict(1) == kept.Predict(1) {
		t.Error("the outliers of the history were learnt from")
	}
}

func TestFollowsALevelShiftBetweenFits(t *testing.T) {
	noise := fittest.Noise(1)
	m := New(fittest.Env(time.Hour, map[string]string{"neural_updates": "1"}))
	for i := range 599 {
		m.Observe(int64(i), 50+3*math.Sin(1.5*float64(i))+2*math.Sin(2.5*float64(i))+noise())
	}
	fittest.Step(t, m, 599, 50)
	for i := 600; i < 800; i++ {
		m.Observe(int64(i), 30+noise())
	}
	fittest.Near(t, "forecast", m.Predict(20), 30, 2)
}
