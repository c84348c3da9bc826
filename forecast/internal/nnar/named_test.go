package nnar_test

import (
	"math"
	"testing"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/seriestest"
)

// The logistic map is chaotic and its values are uncorrelated, so no linear model can forecast it.
func TestNamedModelLearnsWhatNoLinearModelCan(t *testing.T) {
	x := 0.3
	values := fittest.Series(1200, func(float64) float64 {
		x = 3.999 * x * (1 - x)
		return x
	})
	got := seriestest.New(t, seriestest.Plain("nnar")).MeanError(values, 600, 1)
	if ofMean := 1 / math.Pi; !(got < ofMean/3) {
		t.Errorf("the error is %g, where the mean has %g", got, ofMean)
	}
}

// One value does not tell whether a wave is rising, and a far forecast must build on the nearer ones.
func TestNamedModelContinuesAWaveFromSeveralLags(t *testing.T) {
	values := fittest.Series(500, func(t float64) float64 { return 100 + 10*math.Sin(t/3) })
	if got := seriestest.New(t, seriestest.Plain("nnar")).MeanError(values, 400, 9); !(got < 0.5) {
		t.Errorf("the error is %g", got)
	}
}
