package compose

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/ensemble"
	"github.com/promcast/promcast/forecast/internal/fittest"
)

func dailyWave(hour float64) float64 { return 100 + 50*math.Sin(hour*math.Pi/12) }

func TestCarriedOverModelAnswersUntilTheSeasonEarnsItsWeightAgain(t *testing.T) {
	const hours = 10 * 24
	env := fittest.Env(time.Hour, nil)
	current, saved := SeasonallyAdjusted(ensemble.NewNaive)(env), ensemble.NewNaive(env)
	fittest.Forecasts(t, current, fittest.Series(hours, dailyWave))
	saved.Observe(hours-1, 7)
	m := CarryOver(current, saved)
	fittest.Near(t, "first forecast", m.Predict(6), 7, 0)
	// A season that began anew would need a day more.
	last := hours + leastScored + 1
	for hour := hours; hour <= last; hour++ {
		m.Observe(int64(hour), dailyWave(float64(hour)))
	}
	fittest.Near(t, "later forecast", m.Predict(12), dailyWave(float64(last+12)), 2)
}

func TestRunawayRemainderIsHeldWithinItsExtremes(t *testing.T) {
	const hours = 5 * 24
	s, noise := newSeason(fittest.Env(time.Hour, nil).Calendar), fittest.Noise(1)
	for hour := range hours {
		s.remove(int64(hour), dailyWave(float64(hour))+noise())
	}
	for _, remainder := range []float64{-1e3, 1e3} {
		fittest.Near(t, "forecast", s.restore(hours, remainder), dailyWave(hours), 10)
	}
}

func TestSpikeThatBothMissDoesNotHideTheBetterForecast(t *testing.T) {
	a := adjusted{comparisons: make([]comparison, 1)}
	for range 100 {
		a.comparisons[0].add(1, 4)
	}
	a.comparisons[0].add(1000, 1000)
	fittest.Near(t, "share of the worse forecast", a.shareAt(0), 0, 0.01)
}
