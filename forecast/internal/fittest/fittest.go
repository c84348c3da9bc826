// Package fittest drives models in tests.
package fittest

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
)

// Noise returns nearly normal numbers that any language can repeat: each is the
// sum of twelve draws from Park and Miller's generator, less six.
func Noise(seed int64) func() float64 {
	const multiplier, modulus = 48271, 1<<31 - 1
	return func() float64 {
		sum := -6.0
		for range 12 {
			seed = seed * multiplier % modulus
			sum += float64(seed) / modulus
		}
		return sum
	}
}

// Series returns value(0) to value(n-1).
func Series(n int, value func(t float64) float64) []float64 {
	values := make([]float64, n)
	for t := range values {
		values[t] = value(float64(t))
	}
	return values
}

// Env returns the Env of a series in UTC.
func Env(step time.Duration, options map[string]string) model.Env {
	c := calendar.New(step, time.UTC, nil)
	return model.Env{Calendar: &c, Reach: 1440, Options: model.NewOptions(options)}
}

// Step observes a value and at once runs the fit that is due, which must succeed.
func Step(t testing.TB, m model.Model, index int, value float64) {
	t.Helper()
	m.Observe(int64(index), value)
	if fit := m.Fit(); fit != nil {
		if err := fit.Run(t.Context()); err != nil {
			t.Fatalf("fit at step %d: %v", index, err)
		}
		fit.Finish(nil)
	}
}

// Forecasts steps through values and returns what was forecast for each, one step before.
func Forecasts(t testing.TB, m model.Model, values []float64) []float64 {
	t.Helper()
	forecasts := make([]float64, len(values))
	for i, v := range values {
		forecasts[i] = m.Predict(1)
		Step(t, m, i, v)
	}
	return forecasts
}

// Errors returns the mean absolute and the root mean squared error from step from on.
func Errors(forecasts, actual []float64, from int) (mae, rmse float64) {
	n := float64(len(actual) - from)
	for i := from; i < len(actual); i++ {
		miss := forecasts[i] - actual[i]
		mae += math.Abs(miss) / n
		rmse += miss * miss / n
	}
	return mae, math.Sqrt(rmse)
}

// Near fails the test unless got is within tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %g", what, got, want, tolerance)
	}
}
