package arima_test

import (
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/seriestest"
)

func fitted(t *testing.T, values []float64) *seriestest.Run {
	config := seriestest.Plain("arima")
	config.Horizon = 12 * time.Hour
	return seriestest.New(t, config).Feed(values...)
}

// With one difference, a far forecast would return to the mean slope.
func TestNamedModelDifferencesTwiceWhereTheSlopeWanders(t *testing.T) {
	noise, level, slope := fittest.Noise(3), 1e6, 0.0
	r := fitted(t, fittest.Series(600, func(float64) float64 {
		slope += noise()
		level += slope
		return level
	}))
	fittest.Near(t, "slope 700 steps ahead", r.Median(700)-r.Median(699), slope, 0.5)
}

func TestNamedModelContinuesADrift(t *testing.T) {
	noise, level := fittest.Noise(3), 1000.0
	r := fitted(t, fittest.Series(600, func(float64) float64 {
		level += 0.5 + noise()
		return level
	}))
	fittest.Near(t, "rise in 100 steps", r.Median(100)-level, 50, 10)
}

func TestNamedModelAnswersAShockAsItsProcessDoes(t *testing.T) {
	const mean, shock = 100, 8
	for name, c := range map[string]struct {
		ar, ma   float64
		response []float64
	}{
		"autoregression": {ar: -0.7, response: []float64{-0.7, 0.49, -0.343}},
		"moving average": {ma: 0.9, response: []float64{0.9, 0, 0}},
	} {
		noise := fittest.Noise(5)
		var deviation, lastError float64
		values := fittest.Series(600, func(float64) float64 {
			e := noise()
			deviation, lastError = c.ar*deviation+c.ma*lastError+e, e
			return mean + deviation
		})
		calm, shocked := fitted(t, values), fitted(t, values)
		calm.Feed(mean)
		shocked.Feed(mean + shock)
		for i, want := range c.response {
			fittest.Near(t, name, (shocked.Median(i+1)-calm.Median(i+1))/shock, want, 0.1)
		}
	}
}
