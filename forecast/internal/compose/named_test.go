package compose_test

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/forecast/internal/fittest"
	"github.com/promcast/promcast/forecast/internal/seriestest"
)

const (
	step   = 30 * time.Minute
	perDay = 48
)

func settings(name, adjustment string) forecast.Config {
	return forecast.Config{Model: name, Step: step, Horizon: 12 * time.Hour, ModelOptions: map[string]string{"seasonal_adjustment": adjustment}}
}

// office is busy from 9 to 17 on workdays, by the clock of a zone.
func office(days int, zone *time.Location) []float64 {
	noise := fittest.Noise(1)
	return fittest.Series(days*perDay, func(i float64) float64 {
		t := seriestest.Start.Add(time.Duration(i) * step).In(zone)
		if t.Weekday() != time.Saturday && t.Weekday() != time.Sunday && 9 <= t.Hour() && t.Hour() < 17 {
			return 200 + noise()
		}
		return 100 + noise()
	})
}

func TestClassicalModelsLearnTheDayAndTheWeekByDefault(t *testing.T) {
	values := office(22, time.UTC)
	for _, name := range []string{"arima", "ets", "nnar", "adaptive-ensemble", "mean-ensemble", "median-ensemble"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// This history is too short for the method itself to find a season.
			config := settings(name, "")
			config.ModelOptions = map[string]string{}
			if name != "arima" && name != "nnar" {
				config.ModelOptions["ets_history"] = "64"
			}
			// A daily shape alone would miss the weekend, and have an error of 9.
			if got := seriestest.New(t, config).MeanError(values, 14*perDay, perDay/2); !(got < 3) {
				t.Errorf("the error half a day ahead is %g", got)
			}
		})
	}
}

func TestAdjustmentCanBeTurnedOff(t *testing.T) {
	if got := seriestest.New(t, settings("arima", "none")).MeanError(office(12, time.UTC), 7*perDay, perDay/2); !(got > 20) {
		t.Errorf("the error is %g, as if ARIMA had a season", got)
	}
}

func TestSeasonFollowsTheLocalClock(t *testing.T) {
	config := settings("arima", "auto")
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	config.Location = berlin
	// The clocks go forward on day 20. A season that is an hour off has an error of 8.
	if got := seriestest.New(t, config).MeanError(office(23, berlin), 21*perDay, 6); !(got < 3) {
		t.Errorf("the error after a clock change is %g", got)
	}
}

func TestMethodForecastsWhatTheSeasonLeaves(t *testing.T) {
	values, noise, level := office(22, time.UTC), fittest.Noise(2), 1.0
	for i := range values {
		level += 0.01 * noise()
		values[i] *= level
	}
	if got := seriestest.New(t, settings("arima", "auto")).MeanError(values, 15*perDay, 1); !(got < 4) {
		t.Errorf("the error under a wandering level is %g", got)
	}
}

func TestAdjustmentDoesLittleHarmWithoutASeason(t *testing.T) {
	noise, level := fittest.Noise(3), 1000.0
	ended := office(19, time.UTC)
	copy(ended[15*perDay:], fittest.Series(4*perDay, func(float64) float64 { return 100 + noise() }))
	for name, values := range map[string][]float64{
		"a season that has ended": ended,
		"a random walk":           fittest.Series(len(ended), func(float64) float64 { level += noise(); return level }),
	} {
		errorWith := func(adjustment string) float64 {
			config := settings("ets", adjustment)
			config.ModelOptions["ets_history"] = "64"
			return seriestest.New(t, config).MeanError(values, 17*perDay, 2)
		}
		if got, plain := errorWith("auto"), errorWith("none"); !(got < 1.15*plain) {
			t.Errorf("%s: the error is %g, and %g without adjustment", name, got, plain)
		}
	}
}

func TestAdjustedEnsembleShowsItsFourMembers(t *testing.T) {
	sharesWith := func(adjustment string) []forecast.Weight {
		return seriestest.New(t, settings("adaptive-ensemble", adjustment)).Feed(office(5, time.UTC)...).AppendWeights(nil, step)
	}
	got, plain := sharesWith("auto"), sharesWith("none")
	if len(got) != 4 {
		t.Fatalf("the weights are %v", got)
	}
	var sum, moved float64
	for i, w := range got {
		sum, moved = sum+w.Share, moved+math.Abs(w.Share-plain[i].Share)
	}
	if fittest.Near(t, "sum of the shares", sum, 1, 1e-9); !(moved > 0.01) {
		t.Errorf("the weights %v leave out the adjusted run", got)
	}
}

func TestMembersOfAutoGetTheWeightThatTheyEarn(t *testing.T) {
	x := 0.3
	chaos := fittest.Series(900, func(float64) float64 {
		x = 3.999 * x * (1 - x)
		return x
	})
	r := seriestest.New(t, forecast.Config{Step: time.Minute, Members: []string{"naive", "nnar"}})
	if got := r.MeanError(chaos, 800, 1); !(got < 0.1) {
		t.Errorf("the error is %g, though nnar can forecast this map", got)
	}
	if w := r.AppendWeights(nil, time.Minute); !(w[0].Share < 0.01 && w[1].Share > 0.9) {
		t.Errorf("the weights are %v", w)
	}
}
