package promapi

import (
	"math"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/family"
)

// pathMetric is only here, since a scrape cannot carry times that are yet to come.
const pathMetric = "forecast_path"

// metric is one metric name that queries can select.
type metric struct {
	name, help string
	// value reads it from a step of the past; NaN is unknown. It is nil for the path.
	value func(*view.Step) float64
}

// metrics are sorted by name. One more value of the past takes a field in view.Step and a row here.
var metrics = []metric{
	{family.Anomaly, "1 while the series was abnormal.", func(s *view.Step) float64 { return knownIf(s.Ready || s.Anomaly, oneIf(s.Anomaly)) }},
	{family.AnomalyScore, "How abnormal the series was: negative below the expected value, positive above it.",
		func(s *view.Step) float64 { return knownIf(s.Ready, s.AnomalyScore) }},
	{family.Burst, "1 during a rise that no forecast foresaw.", func(s *view.Step) float64 { return knownIf(s.Ready, oneIf(s.Burst)) }},
	{family.Demand, "The load to provision for.", func(s *view.Step) float64 { return s.Demand }},
	{family.Expected, "What was normal for each step, fixed before its value was seen.", func(s *view.Step) float64 { return s.Expected }},
	{family.ExpectedLower, "The lower edge of what was normal.", func(s *view.Step) float64 { return s.Lower }},
	{family.ExpectedUpper, "The upper edge of what was normal.", func(s *view.Step) float64 { return s.Upper }},
	{family.Observed, "The value that each step saw.", func(s *view.Step) float64 { return s.Observed }},
	{pathMetric, "The quantile q of the newest forecast, stamped with the time that it is for.", nil},
	{family.Ready, "1 when there was a usable forecast from fresh data.", func(s *view.Step) float64 { return oneIf(s.Ready) }},
}

func knownIf(known bool, value float64) float64 {
	if known {
		return value
	}
	return math.NaN()
}

func oneIf(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
