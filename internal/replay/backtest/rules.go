package backtest

import (
	"time"

	"github.com/promcast/promcast/forecast"
)

// rule is the timing of an alert rule, and the threshold of its condition.
type rule struct {
	name, severity string
	threshold      float64
	wait, keep     time.Duration // "for" and "keep_firing_for"
}

// The shipped rules that can be replayed. A test keeps them equal to alerts/forecast.rules.yml.
var (
	anomalyRule       = rule{name: "ForecastAnomaly", severity: "ticket"}
	burstRule         = rule{name: "ForecastBurst", severity: "info", wait: 10 * time.Minute}
	limitInHoursRule  = rule{"ForecastLimitInHours", "page", 4 * 3600, 10 * time.Minute, 15 * time.Minute}
	limitInDaysRule   = rule{"ForecastLimitInDays", "ticket", 4 * 86400, time.Hour, time.Hour}
	miscalibratedRule = rule{"ForecastMiscalibrated", "ticket", 0.6, 6 * time.Hour, time.Hour}
	staleRule         = rule{name: "ForecastStale", severity: "ticket", wait: 5 * time.Minute}
)

// alarm follows one rule on one series as Prometheus would. A step's condition
// holds until the next step, as the metric does between them.
type alarm struct {
	rule
	series string
	step   int64

	holds, firing bool
	since         int64 // when holds last changed
	fired         []Alert
}

// update takes the condition of the step at now, and reports whether the alert starts to fire.
func (a *alarm) update(now int64, holds bool, result *forecast.Result) bool {
	if holds != a.holds {
		a.holds, a.since = holds, now
	}
	if holds == a.firing {
		return false
	}
	if !holds {
		if end := a.since + seconds(a.keep); end < now+a.step {
			a.firing, a.fired[len(a.fired)-1].End = false, end
		}
		return false
	}
	if start := a.since + seconds(a.wait); start < now+a.step {
		a.firing = true
		a.fired = append(a.fired, Alert{
			Rule: a.name, Severity: a.severity, Series: a.series, Start: start,
			Observed: Number(result.Observed), Expected: Number(result.Expected),
		})
	}
	return a.firing
}
