package backtest

import (
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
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
	poorCoverage                  bool
	gradedAt                      int64

	*limitWatcher
}

func newWatcher(settings *config.Forecast, grid ingest.Grid, series string) *watcher {
	arm := func(r rule) alarm { return alarm{rule: r, series: series, step: seconds(grid.Step)} }
	return &watcher{
		settings: settings, grid: grid, states: make([]state, grid.Steps),
		anomaly: arm(anomalyRule), burst: arm(burstRule), miscalibrated: arm(miscalibratedRule),
		limitWatcher: newLimitWatcher(settings.Learner.Limit, grid.Step, arm),
	}
}

func (w *watcher) step(i int, series *forecast.Series, result *forecast.Result) {
	now, ready := result.Time.Unix(), result.Status.Ready()
	if ready {
		w.states[i] = someReady
	} else if result.Status&forecast.Stale != 0 && result.Time.Sub(result.Origin) < w.settings.RetireAfter {
		w.states[i] = someStale
	}
	w.anomaly.update(now, ready && result.Anomaly, result)
	w.burst.update(now, ready && result.Burst, result)
	w.gradeCoverage(now, series)
	w.miscalibrated.update(now, ready && w.poorCoverage && result.Status&forecast.LearningDaily == 0, result)
	w.watchLimit(now, result)
}

// gradeCoverage reads the report card only now and then, since it moves slowly and its rule waits for hours.
func (w *watcher) gradeCoverage(now int64, series *forecast.Series) {
	if now-w.gradedAt < seconds(10*time.Minute) {
		return
	}
	w.gradedAt = now
	w.poorCoverage = slices.ContainsFunc(w.settings.Horizons, func(horizon time.Duration) bool {
		return series.ReportCard(horizon).Coverage < miscalibratedRule.threshold
	})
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
	stale := alarm{rule: staleRule, step: seconds(grid.Step)}
	noSeries := forecast.Result{Observed: math.NaN(), Expected: math.NaN()} // the alert is about them all
	for i, s := range states {
		stale.update(grid.Start.Unix()+int64(i)*stale.step, s == someStale, &noSeries)
	}
	return stale.fired
}
