package ets

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// process makes up values with unit noise, from a level of 100, and a season of 24 steps.
type process struct{ alpha, beta, phi, slope, amplitude float64 }

func (p process) simulate(seed int64) []float64 {
	noise, level := fittest.Noise(seed), 100.0
	return fittest.Series(500, func(t float64) float64 {
		e := noise()
		p.slope *= p.phi
		level += p.slope
		value := level + p.amplitude*math.Sin(2*math.Pi*t/24) + e
		level += p.alpha * e
		p.slope += p.beta * e
		return value
	})
}

func trendOf(s *smoother) trend {
	switch {
	case s.phi < 1:
		return damped
	case s.beta > 0:
		return linear
	}
	return flat
}

// The references are from statsforecast 2.0.3 on the same values:
// AutoETS(model="AZZ", season_length=24).fit(y), its model_["method"], the mean
// square of model_["residuals"], and predict(20)["mean"] at 1, 5 and 20 steps.
//
// On the last three series its optimiser stops short of the least squares, so
// forecasts need only be near its own. On the fourth it also adds a damped
// trend that the process lacks; the form expected there is the true one.
func TestAgreesWithStatsforecast(t *testing.T) {
	for i, c := range []struct {
		process   process
		trend     trend
		period    int
		variance  float64
		forecasts [3]float64
		tolerance float64
	}{
		{process{0.3, 0, 1, 0, 0}, flat, 1, 0.98809, [3]float64{107.47068, 107.47068, 107.47068}, 0.001},
		{process{0.4, 0.02, 1, 1, 0}, linear, 1, 0.99326, [3]float64{563.22278, 567.09605, 581.62080}, 0.03},
		{process{0.6, 0.3, 0.85, 0, 0}, damped, 1, 0.96992, [3]float64{97.03465, 95.67910, 93.62621}, 1.5},
		{process{0.2, 0, 1, 0, 10}, flat, 24, 1.32156, [3]float64{87.68227, 96.92339, 89.97982}, 1.5},
		{process{0.2, 0, 1, 0.5, 10}, linear, 24, 1.27187, [3]float64{340.12894, 350.57702, 350.83377}, 1.5},
	} {
		values := c.process.simulate(int64(i + 1))
		s, err := method{periods: []int{1, 24}}.Estimate(t.Context(), values)
		if err != nil {
			t.Fatal(err)
		}
		if trendOf(s) != c.trend || len(s.season) != c.period {
			t.Errorf("%v: trend is %d and period %d", c.process, trendOf(s), len(s.season))
		}
		for k, ahead := range []int{1, 5, 20} {
			fittest.Near(t, "forecast", s.Predict(ahead), c.forecasts[k], c.tolerance)
		}
		s, _ = form{c.trend, decompose(values, c.period)}.estimate(values, len(values))
		variance := 0.0
		for _, v := range values {
			miss := s.advance(v)
			variance += miss * miss / float64(len(values))
		}
		t.Log(variance)
		if variance > c.variance+1e-4 {
			t.Errorf("%v: residual variance is %g, above the reference %g", c.process, variance, c.variance)
		}
	}
}

func TestKeepsThePhaseOfASeasonThroughGaps(t *testing.T) {
	for name, c := range map[string]struct {
		step    time.Duration
		period  int
		options map[string]string
	}{
		"hour":  {5 * time.Minute, 12, nil},
		"day":   {time.Hour, 24, nil},
		"week":  {24 * time.Hour, 7, nil},
		"named": {time.Minute, 37, map[string]string{"ets_period": "37"}},
	} {
		t.Run(name, func(t *testing.T) {
			job := func(t float64) float64 { return 10 + 5*max(0, 2-math.Mod(t, float64(c.period))) }
			noise := fittest.Noise(1)
			values := fittest.Series(1500, func(t float64) float64 { return job(t) + 0.1*noise() })
			copy(values[700:], numeric.Unknowns[float64](45))
			copy(values[1495:], numeric.Unknowns[float64](5))
			m := New(fittest.Env(c.step, c.options))
			fittest.Forecasts(t, m, values)
			for ahead := 1; ahead <= 100; ahead++ {
				fittest.Near(t, "forecast", m.Predict(ahead), job(float64(1499+ahead)), 0.3)
			}
		})
	}
}

func TestPredictEqualsSteppingThroughGaps(t *testing.T) {
	s := smoother{phi: 0.9, level: 3, slope: 2, season: []float64{1, -3, 2}, phase: 2}
	walked := s
	walked.season = slices.Clone(s.season)
	for ahead := 1; ahead < 10; ahead++ {
		fittest.Near(t, "forecast", s.Predict(ahead), walked.Predict(1), 1e-12)
		walked.Observe(math.NaN())
	}
}

func TestRefusesAHistoryShorterThanTwoPeriods(t *testing.T) {
	env := fittest.Env(time.Minute, map[string]string{"ets_period": "100", "ets_history": "150"})
	New(env)
	if err := env.Options.Err(); err == nil || !strings.Contains(err.Error(), "ets_period twice") {
		t.Errorf("error is %v", err)
	}
}
