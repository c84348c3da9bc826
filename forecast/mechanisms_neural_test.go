package forecast_test

import (
	"bytes"
	"maps"
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/storage/codec"
)

// trainedUntil is a Tuesday at 16:00, so the last of the 8 steps of output is on Wednesday.
const trainedUntil = 8*day + 17*time.Hour

func twoCycles(long, short float64) shape {
	return func(since time.Duration) float64 {
		return 100 + 30*math.Cos(2*math.Pi*since.Hours()/long) + 20*math.Cos(2*math.Pi*since.Hours()/short)
	}
}

// trained runs a small form of the named model on hourly steps.
func trained(t *testing.T, name string, options map[string]string, values shape, holidays ...time.Time) *run {
	all := map[string]string{"neural_input": "24", "neural_output": "8", "neural_width": "8", "neural_updates": "10", "neural_batch": "8"}
	maps.Copy(all, options)
	config := forecast.Config{Step: time.Hour, Horizon: 8 * time.Hour, Model: name, ModelOptions: all, Holidays: holidays}
	return start(t, config).until(trainedUntil, values)
}

// The factor sets how many queries attend in informer, and how many lags autoformer mixes.
func TestTheFactorOfANamedTransformerChangesItsForecast(t *testing.T) {
	for _, name := range []string{"informer", "autoformer"} {
		with := func(factor string) float64 {
			return trained(t, name, map[string]string{name + "_factor": factor}, twoCycles(12, 6)).Predict(3*time.Hour, nil, nil)
		}
		if few, many := with("1"), with("20"); !(math.Abs(few-many) > 1e-3) {
			t.Errorf("%s forecasts %v with few and %v with many", name, few, many)
		}
	}
}

// A holiday changes the time stamp of the last step alone. With a factor of 20 every query attends.
func TestNamedInformerMasksLaterSteps(t *testing.T) {
	options := map[string]string{"informer_factor": "20"}
	plain, holiday := trained(t, "informer", options, twoCycles(12, 6)), trained(t, "informer", options, twoCycles(12, 6), monday.Add(9*day))
	for hours := 1; hours <= 8; hours++ {
		ahead := time.Duration(hours) * time.Hour
		if moved := math.Abs(plain.Predict(ahead, nil, nil) - holiday.Predict(ahead, nil, nil)); (moved > 1e-6) != (hours == 8) {
			t.Errorf("a holiday 8 hours ahead moves the forecast for %v by %g", ahead, moved)
		}
	}
}

// The state holds the boundaries, which lie half-way between zero and the two cycles.
func TestNamedEAATFindsItsBandsInTheSpectrum(t *testing.T) {
	for _, periods := range [][2]float64{{16, 8}, {8, 4}} {
		state, err := trained(t, "eaat", map[string]string{"eaat_window": "64"}, twoCycles(periods[0], periods[1])).AppendBinary(nil)
		want := codec.Saver(nil)
		want.Floats([]float64{math.Pi / periods[0], math.Pi/periods[0] + math.Pi/periods[1]})
		if err != nil || !bytes.Contains(state, want.Buffer()) {
			t.Errorf("periods of %v did not set the boundaries; error %v", periods, err)
		}
	}
}
