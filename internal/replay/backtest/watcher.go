package backtest

import (
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/config"
)

// state is what series contribute, at one step, to the alert about their whole forecast.
type state uint8

const (
	someReady state = 1 << iota
	someStale
)

// watcher runs the alert rules over one series.
type watcher struct {
	settings *config.Forecast
	grid     ingest.Grid
	states   []state

	anomaly, burst, miscalibrated alarm
	coverage                      float64 // the lowest of any horizon
	gradedAt                      int64

	*limitWatcher
}

func newWatcher(settings *config.Forecast, grid ingest.Grid, series string) *watcher {
	arm := func(r rules.Rule) alarm { return alarm{Rule: r, series: series, step: seconds(grid.Step)} }
	return &watcher{
		settings: settings, grid: grid, states: make([]state, grid.Steps), coverage: 1,
		anomaly: arm(rules.Anomaly), burst: arm(rules.Burst), miscalibrated: arm(rules.Miscalibrated),
		limitWatcher: newLimitWatcher(settings.Learner.Limit, grid.Step, arm),
	}
}

func (w *watcher) step(i int, series *forecast.Series, result *forecast.Result) {
	now := result.Time.Unix()
	if result.Status.Ready() {
		w.states[i] = someReady
	} else if result.Status&forecast.Stale != 0 && exported(w.settings, result) {
		w.states[i] = someStale
	}
	w.anomaly.update(now, abnormal(w.settings, result), result)
	w.burst.update(now, rules.Bursting(result), result)
	w.gradeCoverage(now, series)
	w.miscalibrated.update(now, rules.BandMisses(result.Status, w.coverage), result)
	w.watchLimit(now, result)
}

// abnormal is the condition of the anomaly alert.
func abnormal(settings *config.Forecast, result *forecast.Result) bool {
	return rules.Abnormal(result) && (result.Status.Ready() || exported(settings, result))
}

// exported reports whether serve would still have the series in /metrics.
func exported(settings *config.Forecast, result *forecast.Result) bool {
	absence := result.Time.Sub(result.Origin)
	return absence < settings.RetireAfter || absence < settings.ForgetAfter && rules.Unresolved(result, settings.Learner.Step)
}

// gradeCoverage reads the report card only now and then, since it moves slowly and its rule waits for hours.
func (w *watcher) gradeCoverage(now int64, series *forecast.Series) {
	if now-w.gradedAt < seconds(10*time.Minute) {
		return
	}
	w.gradedAt = now
	w.coverage = 1
	for _, horizon := range w.settings.Horizons {
		if coverage := series.ReportCard(horizon).Coverage; coverage < w.coverage {
			w.coverage = coverage
		}
	}
}

// alerts returns what the shipped rules and the predict_linear rules fired.
func (w *watcher) alerts() (shipped, linear []Alert) {
	shipped = slices.Concat(w.anomaly.fired, w.burst.fired, w.miscalibrated.fired)
	for _, a := range w.forecastAlarms {
		shipped = append(shipped, a.fired...)
	}
	for _, l := range w.linearAlarms {
		linear = append(linear, l.fired...)
	}
	return shipped, linear
}

// staleAlerts fire when a forecast has stale series and no ready one.
func staleAlerts(grid ingest.Grid, states []state) []Alert {
	stale := alarm{Rule: rules.Stale, step: seconds(grid.Step)}
	noSeries := forecast.Result{Observed: math.NaN(), Expected: math.NaN()} // the alert is about them all
	for i, s := range states {
		stale.update(grid.Start.Unix()+int64(i)*stale.step, s == someStale, &noSeries)
	}
	return stale.fired
}
