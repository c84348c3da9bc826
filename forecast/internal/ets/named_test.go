package ets_test

import (
	"math"
	"testing"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/seriestest"
)

// Each phase wanders by itself, so the season of the last fit soon goes stale.
func TestNamedModelUpdatesItsSeasonBetweenFits(t *testing.T) {
	const period = 6
	noise, season := fittest.Noise(1), [period]float64{100, 140, 120, 90, 60, 80}
	values := fittest.Series(900, func(t float64) float64 {
		phase := &season[int(t)%period]
		*phase += noise()
		return *phase
	})
	config := seriestest.Plain("ets")
	config.ModelOptions["ets_period"] = "6"
	// The noise alone gives 0.8.
	if got := seriestest.New(t, config).MeanError(values, 600, 1); !(got < 1.1) {
		t.Errorf("the mean error is %g", got)
	}
}

func TestNamedModelSmoothsTheLevel(t *testing.T) {
	const alpha, shock = 0.3, 5
	noise, level := fittest.Noise(1), 100.0
	r := seriestest.New(t, seriestest.Plain("ets")).Feed(fittest.Series(600, func(float64) float64 {
		e := noise()
		level += alpha * e
		return level + (1-alpha)*e
	})...)
	before := r.Median(1)
	fittest.Near(t, "share of a shock that lasts", (r.Feed(before+shock).Median(30)-before)/shock, alpha, 0.08)
}

func TestNamedModelFollowsATrendAndDampsOneThatFades(t *testing.T) {
	const shock = 5
	for name, c := range map[string]struct{ phi, slope float64 }{"linear": {1, 100}, "damped": {0.85, 0}} {
		noise, level, slope, phi := fittest.Noise(3), 1e5, c.slope, c.phi
		values := fittest.Series(600, func(float64) float64 {
			e := noise()
			level += phi*slope + 0.8*e
			slope = phi*slope + 0.4*e
			return level + 0.2*e
		})
		calm, shocked := seriestest.New(t, seriestest.Plain("ets")).Feed(values...), seriestest.New(t, seriestest.Plain("ets")).Feed(values...)
		next := calm.Median(1)
		calm.Feed(next)
		shocked.Feed(next + shock)
		for _, ahead := range []int{2, 50} {
			gained := shocked.Median(ahead) - shocked.Median(ahead-1) - calm.Median(ahead) + calm.Median(ahead-1)
			fittest.Near(t, name+": slope after a shock", gained/shock, 0.4*math.Pow(phi, float64(ahead)), 0.1)
		}
	}
}
