package kalman

import (
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/lagged"
	"github.com/promcast/promcast/forecast/internal/model"
)

var nonlinearFilters = []string{"ekf", "ukf", "ckf"}

func (m *matrix) move(x vector) vector   { return m.times(&x) }
func (m *matrix) jacobian(vector) matrix { return *m }

// A random walk with Q = R settles at the gain (√5-1)/2.
func TestBasicFilterSettlesAtTheGoldenRatio(t *testing.T) {
	var b estimate
	for range 50 {
		linear(&b, &matrix{{1}})
		b.disturb(&vector{1})
		b.correct(&vector{1}, 0)
	}
	linear(&b, &matrix{{1}})
	b.disturb(&vector{1})
	b.correct(&vector{1}, 1)
	fittest.Near(t, "gain", b.mean[0], (math.Sqrt(5)-1)/2, 1e-12)
}

func TestOnALinearSystemAllFiltersEqualTheBasicOne(t *testing.T) {
	a := &matrix{{1, 0.9}, {0, 0.8, 0.1}, {0, -0.3, 0.5, 0.2}, {0.01, 0, 0, 0.7}}
	for _, name := range nonlinearFilters {
		noise := fittest.Noise(1)
		var want, got estimate
		for step := range 200 {
			linear(&want, a)
			variants[name].propagate(&got, a)
			z := float64(step) + noise()
			for _, b := range []*estimate{&want, &got} {
				b.disturb(&vector{0.1, 0, 0.5, 0.2})
				b.correct(&valueRow, z)
			}
		}
		for i := range size {
			fittest.Near(t, name+" mean", got.mean[i], want.mean[i], 1e-9)
			fittest.Near(t, name+" covariance", floats.Distance(got.covariance[i][:], want.covariance[i][:], 2), 0, 1e-9)
		}
	}
}

type square struct{}

func (square) move(x vector) vector     { return vector{x[0] * x[0]} }
func (square) jacobian(x vector) matrix { return matrix{{2 * x[0]}} }

func TestSigmaPointsFindTheMeanThatLinearisationMisses(t *testing.T) {
	for name, want := range map[string]float64{"ekf": 9, "ukf": 9 + 4, "ckf": 9 + 4} {
		b := estimate{mean: vector{3}, covariance: matrix{{4}}}
		variants[name].propagate(&b, square{})
		fittest.Near(t, name+" mean of a square", b.mean[0], want, 1e-12)
	}
}

func TestJacobianIsTheSlopeOfTheWorkload(t *testing.T) {
	w, x := workload{usualLogit: 0.7}, vector{3, -1, 2, 0.4}
	for j := range size {
		nudged := x
		nudged[j] += 1e-7
		for i := range size {
			fittest.Near(t, "slope", w.jacobian(x)[i][j], (w.move(nudged)[i]-w.move(x)[i])/1e-7, 1e-5)
		}
	}
}

func build(name string, options map[string]string) model.Model {
	return Models()[name](fittest.Env(5*time.Minute, options))
}

// The made-up series changes between swings that last and swings that reverse.
// Fixed coefficients can only average the two.
func TestNonlinearFiltersTrackWhatTheBasicOneCannot(t *testing.T) {
	noise, x := fittest.Noise(1), 0.0
	values := fittest.Series(2500, func(t float64) float64 {
		x = math.Copysign(0.85, math.Sin(t/50))*x + noise()
		return 20 + x
	})
	rmse := func(name string) float64 {
		_, rmse := fittest.Errors(fittest.Forecasts(t, build(name, nil), values), values, 1200)
		t.Log(name, rmse)
		return rmse
	}
	basic := rmse("kf")
	for _, name := range nonlinearFilters {
		if got := rmse(name); !(got < 0.75*basic) {
			t.Errorf("%s has the error %g, and kf %g", name, got, basic)
		}
	}
}

func noisyWave(n int) (clean, noisy []float64) {
	noise := fittest.Noise(3)
	wave := func(t float64) float64 { return 10 * math.Sin(t/30) }
	return fittest.Series(n, wave), fittest.Series(n, func(t float64) float64 { return wave(t) + noise() })
}

func TestEveryFilterRemovesNoise(t *testing.T) {
	clean, noisy := noisyWave(500)
	check := func(name string, options map[string]string) float64 {
		m, smoothed := build(name, options), make([]float64, len(noisy))
		for i, v := range noisy {
			fittest.Step(t, m, i, v)
			smoothed[i] = m.(model.Smoother).Smoothed()
		}
		_, rmse := fittest.Errors(smoothed, clean, 250)
		t.Log(name, rmse)
		if !(rmse < 0.85) {
			t.Errorf("%s %v leaves %g of a noise of 1", name, options, rmse)
		}
		return rmse
	}
	for name, v := range variants {
		if rmse := check(name, nil); v.pca && rmse == check(name, map[string]string{"kalman_pca_method": "least_squares"}) {
			t.Errorf("%s is the same by least squares", name)
		}
	}
}

func TestPrincipalComponentsKeepTheSignal(t *testing.T) {
	noise := fittest.Noise(1)
	wave := func(t float64) float64 { return 50 + 10*math.Sin(t*math.Pi/4) }
	clean, noisy := fittest.Series(1000, wave), fittest.Series(1000, func(t float64) float64 { return wave(t) + noise() })
	// The mean and the wave's two components are 3 of 8 directions of the noise.
	for threshold, want := range map[float64]float64{0: 1, 0.05: math.Sqrt(3.0 / 8)} {
		s := newPreprocessor(8, true, false)
		if err := s.train(t.Context(), noisy, options{threshold: threshold}); err != nil {
			t.Fatal(err)
		}
		_, rmse := fittest.Errors(fittest.Series(1000, func(t float64) float64 { return s.measure(noisy[int(t)]) }), clean, 8)
		fittest.Near(t, "noise left", rmse, want, 0.05)
	}
}

func TestAttentionLearnsADistantDependence(t *testing.T) {
	const period = 6
	noise := fittest.Noise(1)
	values := make([]float64, 1000)
	for i := period; i < len(values); i++ {
		values[i] = 0.95*values[i-period] + noise()
	}
	s := newPreprocessor(8, false, true)
	if err := s.train(t.Context(), values, options{updates: 50}); err != nil {
		t.Fatal(err)
	}
	windows, share := lagged.Windows(values, 8), 0.0
	for _, w := range windows {
		share += s.attention.weigh(w)[period-1] / float64(len(windows))
	}
	if !(share > 0.7) {
		t.Errorf("the sample a period before the next has %g of the weight", share)
	}
}

func fit(t *testing.T, name string, options map[string]string, values []float64) *fitted {
	t.Helper()
	m := build(name, options)
	fittest.Forecasts(t, m, values)
	f, _ := m.(smoother).Fitted()
	return f
}

// Of a square with mean 3 and variance 4, linearisation finds the variance 144. Sigma
// points at ±√5 and a weighted centre find 240, and cubature points at ±2 find 192.
func TestEachModelMovesItsEstimateAsItsNameSays(t *testing.T) {
	_, noisy := noisyWave(40)
	for name, want := range map[string]float64{
		"kf": 0, "ekf": 144, "ekf-pca": 144, "joint-ekf-pca": 144, "akf": 144, "akf-pca": 144,
		"ukf": 240, "ukf-pca": 240, "joint-ukf-pca": 240, "ckf": 192,
	} {
		for _, c := range fit(t, name, nil, noisy).branches {
			b := estimate{mean: vector{3}, covariance: matrix{{4}}}
			c.tracker.propagate(&b, square{})
			fittest.Near(t, name+": the variance of a square", b.covariance[0][0], want, 1e-9)
		}
	}
}

func TestOnlyModelsNamedForPCADropComponents(t *testing.T) {
	_, noisy := noisyWave(60)
	for name := range Models() {
		forecast := func(threshold string) float64 {
			return floats.Sum(fittest.Forecasts(t, build(name, map[string]string{"kalman_pca_threshold": threshold}), noisy)[30:])
		}
		if drops := math.Abs(forecast("0")-forecast("0.5")) > 1e-3; drops != strings.HasSuffix(name, "-pca") {
			t.Errorf("%s: the threshold matters: %v", name, drops)
		}
	}
}

func TestAFitDropsComponentsOnlyWhereTheyAreNoise(t *testing.T) {
	noise, level := fittest.Noise(1), 0.0
	walk := fittest.Series(600, func(float64) float64 { level += noise(); return level })
	_, noisy := noisyWave(600)
	overFixed := func(values []float64) float64 {
		_, tuned := fittest.Errors(fittest.Forecasts(t, build("ekf-pca", nil), values), values, 400)
		_, fixed := fittest.Errors(fittest.Forecasts(t, build("ekf-pca", map[string]string{"kalman_pca_threshold": "0.15"}), values), values, 400)
		return tuned / fixed
	}
	if onWalk, onNoise := overFixed(walk), overFixed(noisy); onWalk > 0.95 || onNoise != 1 {
		t.Errorf("the error over that at a threshold of 0.15 is %.3f on a random walk, and %.3f on a noisy wave", onWalk, onNoise)
	}
}

func TestAttentionModelsForecastFromADistantSample(t *testing.T) {
	const period = 6
	noise := fittest.Noise(1)
	values := make([]float64, 700)
	for i := period; i < len(values); i++ {
		values[i] = 0.95*values[i-period] + noise()
	}
	rmse := func(name string) float64 {
		_, rmse := fittest.Errors(fittest.Forecasts(t, build(name, nil), values), values, 500)
		return rmse
	}
	for with, without := range map[string]string{"akf": "ekf", "akf-pca": "ekf-pca"} {
		if got, plain := rmse(with), rmse(without); !(got < 0.8*plain) {
			t.Errorf("%s has the error %.2f, and %s %.2f", with, got, without, plain)
		}
	}
}

func TestJointFilterFollowsTheSmallerEpsilon(t *testing.T) {
	// The prior of sigma points is not quite the forecast.
	for name, slack := range map[string]float64{"ekf": 1e-9, "ukf": 0.05} {
		t.Run(name, func(t *testing.T) {
			pca := build(name+"-pca", map[string]string{"kalman_pca_threshold": "0.15"})
			followsTheSmallerEpsilon(t, build(name, nil), pca, build("joint-"+name+"-pca", nil), slack)
		})
	}
}

func followsTheSmallerEpsilon(t *testing.T, plain, pca, joint model.Model, slack float64) {
	_, noisy := noisyWave(300)
	followed := map[model.Model]int{}
	for i, v := range noisy {
		before, _ := joint.(smoother).Fitted()
		better := plain
		margin := math.Abs(v-plain.Predict(1)) - math.Abs(v-pca.Predict(1))
		if margin > 0 {
			better = pca
		}
		for _, m := range []model.Model{plain, pca, joint} {
			fittest.Step(t, m, i, v)
		}
		if after, _ := joint.(smoother).Fitted(); after == before && math.Abs(margin) > slack {
			fittest.Near(t, "forecast", joint.Predict(3), better.Predict(3), 0)
			followed[better]++
		}
	}
	if followed[plain] < 20 || followed[pca] < 20 {
		t.Errorf("followed the plain filter %d times and PCA %d times", followed[plain], followed[pca])
	}
}
