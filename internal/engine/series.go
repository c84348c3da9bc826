package engine

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/family"
	"github.com/promcast/promcast/internal/scaling/capacity"
	"github.com/promcast/promcast/internal/storage/archive"
)

// trackedSeries is one series of a forecast. Until its history has been learnt it has
// no model, and passes live load through.
type trackedSeries struct {
	labels labels.Labels

	// mu orders the one goroutine that steps a series with those that save,
	// train and inspect it. Scrapes and KEDA never take it.
	mu    sync.Mutex
	model *forecast.Series
	// forecaster made the model, for steps of modelStep. They are the plan's, unless the model is outdated.
	forecaster *forecast.Forecaster
	modelStep  time.Duration
	outdated   outdatedBy
	past       *past            // nil with model
	replicas   *capacity.Series // nil where there is no policy
	// last is the newest step taken in, policyLast the same for replicas, and
	// seen the newest at which the source had the series.
	last, policyLast, seen time.Time
	result                 forecast.Result
	// lastDemand and lastBurst are from the last real sample.
	lastDemand float64
	lastBurst  bool
	shown      *view.Series // nil when out of date
	lateInput  lateInput
	// failed is the step at which its model panicked.
	failed time.Time

	// unarchived are the steps since the last write to the archive.
	unarchived archive.Buffer
	// unread are steps that neither the model nor the archive has, and unwritten those that only the archive lacks.
	unread, unwritten spans
	format1           *format1Record
	// needsSource is set once the archive alone has proved too little to build its model.
	needsSource bool
	// refilled is set on a rebuilt series whose history is replayed only because unread steps have been read.
	refilled bool
}

// outdatedBy is why a model waits for a replay. It answers until then.
type outdatedBy uint8

// Checkpoints hold these bits.
const (
	otherSettings outdatedBy = 1 << iota
	otherHistory
	otherPolicy
	refilled
)

func (p *plan) newTracked(series labels.Labels) *trackedSeries {
	m := &trackedSeries{labels: series, result: p.blank, lastDemand: math.NaN()}
	if p.planner != nil {
		m.replicas = p.planner.NewSeries()
	}
	return m
}

// initModel gives a new series a model that has seen nothing.
func (p *plan) initModel(m *trackedSeries) (err error) {
	if m.forecaster, err = p.forecasters.For(m.labels); err == nil {
		m.model, m.modelStep, m.past = m.forecaster.NewSeries(), p.step, newPast(p.step)
	}
	return err
}

// absence is how long the source had not had the series at time t.
func (m *trackedSeries) absence(t time.Time) time.Duration { return t.Sub(m.seen) }

func (m *trackedSeries) waiting() bool { return m.model == nil && m.failed.IsZero() }

// retiredAt reports whether the series has been absent for too long to be served.
// One with an open alert stays, since that would resolve as if all were well,
// until the user accepts the change or the series is forgotten.
func (p *plan) retiredAt(m *trackedSeries, t time.Time) bool {
	absence := m.absence(t)
	if absence > min(p.staleAfter, p.retireAfter) && m.model != nil && !p.config.AbsentIsZero && p.alerting(m.result) {
		accepted := func(change time.Time) bool { return !change.Before(m.result.Origin) && !change.After(t) }
		return absence > p.forgetAfter || slices.ContainsFunc(m.forecaster.Config().AcceptedChanges, accepted)
	}
	return absence > p.retireAfter
}

func (p *plan) alerting(result forecast.Result) bool {
	result.Anomaly = result.Anomaly && p.config.Metrics[family.Anomaly]
	return rules.Unresolved(&result, p.step)
}

// dropModel drops the model and keeps what live load needs.
func (p *plan) dropModel(m *trackedSeries) {
	old := m.result
	m.model, m.forecaster, m.outdated, m.past, m.shown, m.result = nil, nil, 0, nil, nil, p.blank
	m.result.Origin = old.Origin
	m.passThrough(old.Time, old.Observed)
}

// show describes the series' latest step. lag is how far steps run behind the clock.
func (p *plan) show(m *trackedSeries, lag time.Duration) *view.Series {
	series := &view.Series{Labels: m.labels, Result: m.result, LastDemand: m.lastDemand, Replicas: math.NaN(), LastReplicas: math.NaN()}
	series.Gone = m.absence(m.last) > p.retireAfter
	p.showLateInput(m, series, lag)
	m.showReplicas(series)
	if m.model != nil {
		series.Peak, series.Events = m.model.Peak(), view.RunningEvents(m.model)
	}
	series.Horizons = m.predict(p.config.Horizons, p.config.Quantiles)
	if len(series.Horizons) > 0 && p.config.Metrics["forecast_model_weight"] {
		series.Weights = m.model.AppendWeights(nil, p.weightsAhead())
	}
	return series
}

func (m *trackedSeries) showReplicas(series *view.Series) {
	if m.replicas != nil {
		series.Replicas = m.replicas.Replicas(series.Demand, m.result.Burst)
		series.LastReplicas = series.Replicas
		if !m.result.Origin.Equal(m.result.Time) {
			series.LastReplicas = m.replicas.Replicas(series.LastDemand, m.lastBurst)
		}
	}
}

// predict returns nothing while the series warms up.
func (m *trackedSeries) predict(aheads []time.Duration, quantiles []float64) []view.Horizon {
	if m.model == nil {
		return nil
	}
	return view.Predict(m.model, aheads, quantiles)
}
