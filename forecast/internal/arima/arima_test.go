package arima

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/promcast/promcast/forecast/internal/fittest"
)

// simulate makes up 500 values of the process. It starts at rest, and at 100 if integrated.
func simulate(seed int64, p Params) []float64 {
	noise := fittest.Noise(seed)
	var w1, w2, e1 float64
	level := 100.0
	return fittest.Series(500, func(float64) float64 {
		e := noise()
		w1, w2, e1 = e+p.AR[0]*w1+p.AR[1]*w2+p.MA[0]*e1, w1, e
		if p.D == 0 {
			return w1 + p.Mean
		}
		level += w1 + p.Mean
		return level
	})
}

type lags = [maxLags]float64

// The references are from statsforecast 2.0.3 on the same values:
// AutoARIMA(seasonal=False).fit(y), its model_["coef"], and predict(20)["mean"]
// at 1, 5 and 20 steps. It maximises the exact likelihood, hence the tolerances.
func TestAgreesWithStatsforecast(t *testing.T) {
	for i, c := range []struct {
		process, want Params
		forecasts     [3]float64
	}{
		{
			Params{AR: lags{0.6, -0.3}, Mean: 50},
			Params{Order{2, 0, 1, true}, lags{0.84652, -0.33464}, lags{-0.28438}, 50.06817},
			[3]float64{49.83642, 50.08853, 50.06816},
		},
		{
			Params{Order: Order{D: 1}, MA: lags{-0.6}},
			Params{Order{0, 1, 1, false}, lags{}, lags{-0.60582}, 0},
			[3]float64{99.47864, 99.47864, 99.47864},
		},
		{
			Params{Order: Order{D: 1}, AR: lags{0.5}, Mean: 0.5},
			Params{Order{1, 1, 1, true}, lags{0.62285}, lags{-0.21128}, 0.47853},
			[3]float64{346.25649, 347.45547, 354.50678},
		},
		{
			Params{AR: lags{0.6}, MA: lags{0.4}, Mean: 10},
			Params{Order{1, 0, 1, true}, lags{0.60772}, lags{0.43459}, 9.87465},
			[3]float64{10.11383, 9.90727, 9.87467},
		},
	} {
		t.Run(fmt.Sprint(c.want.Order), func(t *testing.T) {
			values := simulate(int64(i+1), c.process)
			got, err := Fit(t.Context(), values)
			if err != nil || got.Order != c.want.Order {
				t.Errorf("order is %v, error %v", got.Order, err)
			}
			for lag := range maxLags {
				fittest.Near(t, "AR", got.AR[lag], c.want.AR[lag], 0.04)
				fittest.Near(t, "MA", got.MA[lag], c.want.MA[lag], 0.04)
			}
			fittest.Near(t, "mean", got.Mean, c.want.Mean, 0.02)
			ours, theirs := make([]float64, 20), make([]float64, 20)
			got.Forecast(values, ours)
			c.want.Forecast(values, theirs)
			for k, ahead := range []int{1, 5, 20} {
				fittest.Near(t, "forecast", ours[ahead-1], c.forecasts[k], 0.02+0.01*float64(ahead))
				fittest.Near(t, "forecast with their coefficients", theirs[ahead-1], c.forecasts[k], 1e-3)
			}
		})
	}
}

func TestContinuesALineThroughGaps(t *testing.T) {
	values := fittest.Series(100, func(t float64) float64 { return 7 + 3*t })
	p, err := Fit(t.Context(), values)
	if err != nil {
		t.Fatal(err)
	}
	values[0], values[50], values[99] = math.NaN(), math.NaN(), math.NaN()
	path := make([]float64, 1000)
	p.Forecast(values, path)
	fittest.Near(t, "far forecast", path[999], 7+3*1099, 1e-6)
}

func TestTwoDifferences(t *testing.T) {
	p, path := Params{Order: Order{D: 2}}, make([]float64, 2)
	p.Forecast([]float64{1, 4, 9, 16}, path)
	if path[0] != 23 || path[1] != 30 {
		t.Errorf("path is %v, want [23 30]", path)
	}
}

func TestFitsAConstant(t *testing.T) {
	values, path := fittest.Series(40, func(float64) float64 { return 0.1 }), make([]float64, 1)
	p, err := Fit(t.Context(), values)
	if err != nil {
		t.Fatal(err)
	}
	p.Forecast(values, path)
	fittest.Near(t, "forecast", path[0], 0.1, 1e-12)
}

func TestFitRefuses(t *testing.T) {
	if _, err := Fit(t.Context(), []float64{1, 2, math.NaN()}); err == nil {
		t.Error("fitted two samples")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, simulate(1, Params{})); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled fit gave %v", err)
	}
}

func TestStable(t *testing.T) {
	for c, want := range map[lags]bool{
		{0.99}: true, {1}: false, {-1}: false, {1.5, -0.6}: true, {0.5, 0.6}: false, {0, 0, 0, 0, 1.1}: false, {0.2, 0.2, 0.2, 0.2, 0.1}: true,
	} {
		if stable(c, maxLags, 1) != want {
			t.Errorf("stable(%v) is not %v", c, want)
		}
	}
}
