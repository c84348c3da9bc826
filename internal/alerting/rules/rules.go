// Package rules is the one home of the alerts about forecasts: their thresholds,
// timing, conditions and texts. The files in alerts/ are generated from it, and
// the page, its snippets and backtest read it.
package rules

import (
	"time"

	"github.com/promcast/promcast/forecast"
)

// Rule is one shipped alert.
type Rule struct {
	Alert, Severity string
	// Finding names the condition, in the label promcast_finding and in the API.
	Finding string
	// Threshold is the value under which the condition holds: seconds left, or coverage.
	Threshold          float64
	For, KeepFiringFor time.Duration
}

// The shipped rules. After a change, run: go test ./alerts -update
var (
	// Anomaly needs no For, since the flag is already slow to rise and to clear.
	Anomaly = Rule{Alert: "ForecastAnomaly", Severity: "ticket", Finding: "anomaly"}
	Burst   = Rule{Alert: "ForecastBurst", Severity: "info", Finding: "burst", For: 10 * time.Minute}

	LimitInHours = Rule{
		Alert: "ForecastLimitInHours", Severity: "page", Finding: "limit_in_hours",
		Threshold: 4 * 3600, For: 10 * time.Minute, KeepFiringFor: 15 * time.Minute,
	}
	LimitInDays = Rule{
		Alert: "ForecastLimitInDays", Severity: "ticket", Finding: "limit_in_days",
		Threshold: 4 * 86400, For: time.Hour, KeepFiringFor: time.Hour,
	}
	OverCapacity = Rule{
		Alert: "ForecastOverCapacity", Severity: "ticket", Finding: "over_capacity",
		For: 10 * time.Minute, KeepFiringFor: 15 * time.Minute,
	}
	Miscalibrated = Rule{
		Alert: "ForecastMiscalibrated", Severity: "ticket", Finding: "miscalibrated",
		Threshold: 0.6, For: 6 * time.Hour, KeepFiringFor: time.Hour,
	}
	Stale = Rule{Alert: "ForecastStale", Severity: "ticket", Finding: "stale", For: 5 * time.Minute}
)

// Abnormal is the condition of Anomaly. It lasts while a flagged series has no data.
func Abnormal(r *forecast.Result) bool {
	return r.Anomaly && r.Status&forecast.WarmingUp == 0
}

// Bursting is the condition of Burst.
func Bursting(r *forecast.Result) bool { return r.Burst && r.Status.Ready() }

// NearLimit is the condition of LimitInHours or LimitInDays. A series without
// fresh data is judged as of its last sample, so a gap neither raises nor clears it.
func (rule Rule) NearLimit(r *forecast.Result, step time.Duration) bool {
	left := r.Limit.Likely
	// In a gap the time left counts down, and stops at one step.
	if !r.Status.Ready() && left > step.Seconds() {
		left += r.Time.Sub(r.Origin).Seconds()
	}
	return left < rule.Threshold && r.Status&forecast.WarmingUp == 0
}

// BandMisses is the condition of Miscalibrated, given the lowest coverage of any horizon.
// A band cannot hold a daily season that it has not seen yet.
func BandMisses(status forecast.Status, coverage float64) bool {
	return coverage < Miscalibrated.Threshold && status.Ready() && status&forecast.LearningDaily == 0
}

// Unresolved reports whether an alert would resolve, as if all were well, if the series left /metrics.
func Unresolved(r *forecast.Result, step time.Duration) bool {
	return Abnormal(r) || LimitInDays.NearLimit(r, step)
}
