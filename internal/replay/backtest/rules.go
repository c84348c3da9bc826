package backtest

import (
	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
)

// alarm follows one rule on one series as Prometheus would. A step's condition
// holds until the next step, as the metric does between them.
type alarm struct {
	rules.Rule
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
		if end := a.since + seconds(a.KeepFiringFor); end < now+a.step {
			a.firing, a.fired[len(a.fired)-1].End = false, end
		}
		return false
	}
	if start := a.since + seconds(a.For); start < now+a.step {
		a.firing = true
		a.fired = append(a.fired, Alert{
			Rule: a.Alert, Severity: a.Severity, Series: a.series, Start: start,
			Observed: Number(result.Observed), Expected: Number(result.Expected),
		})
	}
	return a.firing
}
