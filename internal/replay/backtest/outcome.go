// Package backtest replays history through the forecasters that serve runs,
// and scores what they would have said.
package backtest

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Outcome is all that a backtest found, as --output=json prints it. Times are
// Unix seconds.
type Outcome struct {
	Forecasts []*ForecastOutcome `json:"forecasts"`
	// Errors say why other forecasts could not be replayed.
	Errors []string `json:"errors,omitempty"`
}

// Err reports the forecasts and series that could not be replayed to their end.
func (o *Outcome) Err() error {
	var errs []error
	for i, text := range o.Errors {
		if !slices.Contains(o.Errors[:i], text) {
			errs = append(errs, errors.New(text))
		}
	}
	for _, f := range o.Forecasts {
		for _, m := range f.Models {
			for _, s := range m.Series {
				if s.Error != "" {
					errs = append(errs, fmt.Errorf("forecast %s, model %s, series %s: %s", f.Name, m.Model, printable(s.Name), s.Error))
				}
			}
		}
	}
	return errors.Join(errs...)
}

// ForecastOutcome is the outcome for the series of one file or expression.
type ForecastOutcome struct {
	Name        string `json:"name"`
	Expr        string `json:"expr,omitempty"`
	File        string `json:"file,omitempty"` // the name of the input, without its folder
	Timezone    string `json:"timezone"`
	Start       int64  `json:"start"`
	End         int64  `json:"end"`
	StepSeconds int64  `json:"step_seconds"`
	Steps       int    `json:"steps"`
	// From and EverySeconds are the origins that were scored.
	From         int64     `json:"from"`
	EverySeconds int64     `json:"every_seconds"`
	Quantiles    []float64 `json:"quantiles"`
	Limit        *Limit    `json:"limit,omitempty"`
	// Models has one entry for each model that was compared.
	Models []*ModelOutcome `json:"models"`
	// Incidents is set if known incidents were given. It does not depend on the model.
	Incidents *Detection `json:"incidents,omitempty"`
}

// Limit is the value that the series must stay under, or over if Below is set.
type Limit struct {
	Value float64 `json:"value"`
	Below bool    `json:"below"`
}

// ModelOutcome is one model's outcome over all series.
type ModelOutcome struct {
	Model    string         `json:"model"`
	Horizons []HorizonScore `json:"horizons"`
	// Alerts would have fired under the shipped rules; oldest first.
	Alerts []Alert `json:"alerts"`
	// With a limit: how often a series reached it, how each rule fared, and
	// what the usual predict_linear rules would have fired.
	Crossings    int             `json:"crossings,omitempty"`
	LimitRules   []LimitRule     `json:"limit_rules,omitempty"`
	LinearAlerts []Alert         `json:"predict_linear_alerts,omitempty"`
	Series       []SeriesOutcome `json:"series"`
}

// SeriesOutcome is one model's outcome for one series.
type SeriesOutcome struct {
	Name    string `json:"name"`
	Samples int    `json:"samples"`
	// Status lists what the forecast still lacked at the last step.
	Status   []string       `json:"status,omitempty"`
	Horizons []HorizonScore `json:"horizons"`
	// Crossings are the times at which the series reached the limit.
	Crossings []int64 `json:"crossings,omitempty"`
	// TimeLeft is the forecast of the last step, where there is a limit.
	TimeLeft *TimeLeft `json:"time_left,omitempty"`
	Trace    *Trace    `json:"trace,omitempty"`
	// Error says why the replay of this series broke off.
	Error string `json:"error,omitempty"`
}

// TimeLeft is in seconds, and null with no crossing in sight.
type TimeLeft struct {
	Likely   Number `json:"likely_seconds"`
	Earliest Number `json:"earliest_seconds"`
	Latest   Number `json:"latest_seconds"`
}

// HorizonScore sets the model beside the baselines, on the same origins.
type HorizonScore struct {
	HorizonSeconds int64 `json:"horizon_seconds"`
	// Origins counts the forecasts that were scored.
	Origins   int   `json:"origins"`
	Model     Score `json:"model"`
	LastValue Score `json:"last_value"`
	Yesterday Score `json:"yesterday"`
	// Calibration is, for each quantile, the share of values below the model's forecast of it.
	Calibration []Number `json:"calibration"`
}

// Score grades one forecaster at one horizon.
type Score struct {
	// Loss is the mean pinball loss over the quantiles and the median.
	Loss Number `json:"loss"`
	// RelativeLoss is Loss over that of "last value". Over several series it
	// is a geometric mean, so that the largest does not decide.
	RelativeLoss Number `json:"relative_loss"`
	// Error is the mean absolute error of the median.
	Error Number `json:"error"`
	// Coverage is the share of values between the outermost quantiles.
	Coverage Number `json:"coverage"`
}

// Alert is one period of a rule firing.
type Alert struct {
	Rule     string `json:"rule"`
	Severity string `json:"severity,omitempty"`
	// Series is empty for an alert about the whole forecast.
	Series string `json:"series,omitempty"`
	Start  int64  `json:"start"`
	// End is absent if the alert still fires when the input ends.
	End int64 `json:"end,omitempty"`
	// Observed and Expected are those of the step at which it fired.
	Observed Number `json:"observed"`
	Expected Number `json:"expected"`
	// Verdict and WarningSeconds say what became of an alert about a limit.
	Verdict        Verdict `json:"verdict,omitempty"`
	WarningSeconds int64   `json:"warning_seconds,omitempty"`
}

// Verdict is what became of an alert about a limit.
type Verdict string

// The verdicts.
const (
	Warned     Verdict = "warned"      // the limit was reached while it fired
	Late       Verdict = "late"        // the limit had been reached before it fired
	FalseAlarm Verdict = "false_alarm" // it ended without the limit being reached
	Open       Verdict = "open"        // it still fires, and the limit has not been reached
)

// LimitRule counts one rule's alerts by verdict.
type LimitRule struct {
	Rule                 string `json:"rule"`
	Warned               int    `json:"warned"`
	Late                 int    `json:"late"`
	FalseAlarms          int    `json:"false_alarms"`
	Open                 int    `json:"open"`
	MedianWarningSeconds Number `json:"median_warning_seconds"`
}

// Trace is a series thinned for a plot. Of each run of steps it keeps the one
// that strayed most, so that spikes stay visible.
type Trace struct {
	Times    []int64  `json:"times"`
	Observed []Number `json:"observed"`
	Expected []Number `json:"expected"`
	Lower    []Number `json:"lower"`
	Upper    []Number `json:"upper"`
	// Anomaly and Burst hold if they did at any step of the run.
	Anomaly   []bool          `json:"anomaly"`
	Burst     []bool          `json:"burst"`
	Forecasts []ForecastTrace `json:"forecasts"`
}

// ForecastTrace holds forecasts of one horizon at the times they were for,
// with the outermost quantiles.
type ForecastTrace struct {
	HorizonSeconds int64    `json:"horizon_seconds"`
	Times          []int64  `json:"times"`
	Value          []Number `json:"value"`
	Lower          []Number `json:"lower"`
	Upper          []Number `json:"upper"`
}

// Number is NaN, and null in JSON, when it is not known.
type Number float64

var unknown = Number(math.NaN())

// Known reports whether n is finite.
func (n Number) Known() bool { return finite(float64(n)) }

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Known() {
		return []byte("null"), nil
	}
	return appendNumber(nil, float64(n)), nil
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// appendNumber writes the shortest text that reads back as v, and nothing for NaN.
func appendNumber(b []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return b
	case size == 0:
		return append(b, '0')
	case 1e-6 <= size && size < 1e21:
		return strconv.AppendFloat(b, v, 'f', -1, 64)
	}
	return strconv.AppendFloat(b, v, 'g', -1, 64)
}
