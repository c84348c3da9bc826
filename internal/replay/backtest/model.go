package backtest

import (
	"cmp"
	"slices"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// modelTally gathers one model's replays into its outcome.
type modelTally struct {
	settings *config.Forecast
	grid     ingest.Grid
	outcome  *ModelOutcome
	pools    []pool
	states   []state // of all series together, at each step
}

func newModelTally(settings *config.Forecast, grid ingest.Grid) *modelTally {
	return &modelTally{
		settings: settings, grid: grid,
		outcome: &ModelOutcome{Model: settings.Learner.Model, Alerts: []Alert{}},
		pools:   make([]pool, len(settings.Horizons)),
		states:  make([]state, grid.Steps),
	}
}

func (m *modelTally) add(r *replay) {
	for h, scorer := range r.scorers {
		best := scorer.best()
		m.pools[h].add(best)
		r.outcome.Horizons = append(r.outcome.Horizons, best.horizonScore(m.settings.Horizons[h]))
	}
	for i, s := range r.watcher.states {
		m.states[i] |= s
	}
	shipped, linear := r.watcher.alerts()
	r.outcome.Crossings = r.watcher.crossings
	out := m.outcome
	out.Alerts, out.LinearAlerts = append(out.Alerts, shipped...), append(out.LinearAlerts, linear...)
	out.Crossings += len(r.outcome.Crossings)
	out.Series = append(out.Series, r.outcome)
	if r.last {
		m.finish()
	}
}

func (m *modelTally) finish() {
	out := m.outcome
	for h, horizon := range m.settings.Horizons {
		out.Horizons = append(out.Horizons, m.pools[h].horizonScore(horizon))
	}
	out.Alerts = append(out.Alerts, staleAlerts(m.grid, m.states)...)
	slices.SortStableFunc(out.Alerts, byStart)
	slices.SortStableFunc(out.LinearAlerts, byStart)
	if m.settings.Learner.Limit != nil {
		out.LimitRules = compareLimitRules(slices.Concat(out.Alerts, out.LinearAlerts))
	}
}

func byStart(a, b Alert) int { return cmp.Compare(a.Start, b.Start) }
