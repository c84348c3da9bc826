package engine

import (
	"math"
	"sync"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

// member is one series of a forecast. Until its history has been learnt it has
// no model, and passes live load through.
type member struct {
	labels labels.Labels

	// mu orders the one goroutine that steps a member with those that save,
	// train and inspect it. Scrapes and KEDA never take it.
	mu       sync.Mutex
	model    *forecast.Series
	past     *past            // nil with model
	replicas *capacity.Series // nil where there is no policy
	// last is the newest step taken in, and seen the newest at which the source had the series.
	last, seen time.Time
	result     forecast.Result
	// lastDemand and lastBurst are from the last real sample.
	lastDemand float64
	lastBurst  bool
	shown      *view.Series // nil when out of date
	// failed is the step at which its model panicked.
	failed time.Time
}

func (p *plan) newMember(series labels.Labels) *member {
	m := &member{labels: series, result: p.blank, lastDemand: math.NaN()}
	if p.planner != nil {
		m.replicas = p.planner.NewSeries()
	}
	return m
}

func (p *plan) newLearner(series labels.Labels) *member {
	m := p.newMember(series)
	m.model, m.past = p.forecaster.NewSeries(), newPast(p.step)
	return m
}

// absence is how long the source had not had the series at time t.
func (m *member) absence(t time.Time) time.Duration { return t.Sub(m.seen) }

func (m *member) waiting() bool { return m.model == nil && m.failed.IsZero() }

// feed takes in the steps of a slice that the member has not had yet.
func (p *plan) feed(m *member, s *slice, values []float64) error {
	latency, replicas := s.latency.of(m.labels), s.replicas.of(m.labels)
	first := 0
	if !m.last.IsZero() {
		first = p.stepsFrom(s.grid.Start, m.last)
	}
	for i := first; i < s.grid.Steps; i++ {
		t, value := s.grid.Time(i), at(values, i)
		m.last = t
		switch {
		case !ingest.Absent(value):
			m.seen = later(m.seen, t)
		case m.seen.IsZero() || m.absence(t) > p.retireAfter:
			continue
		case p.config.AbsentIsZero && !s.blind(i):
			value = 0
		default:
			value = math.NaN()
		}
		if err := p.take(m, t, value, t.Equal(s.live)); err != nil {
			return err
		}
		if m.replicas == nil {
			continue
		}
		m.replicas.Observe(capacity.Sample{Time: t, Load: m.result.Observed, Latency: at(latency, i), Replicas: at(replicas, i)})
		if t.Before(s.live) {
			// A policy refits when it is asked, so steps that are caught up ask as live ones would have.
			m.replicas.Replicas(m.result.Demand, m.result.Burst)
		}
	}
	return nil
}

func at(values []float64, i int) float64 {
	if values == nil {
		return ingest.AbsentValue()
	}
	return values[i]
}

// take runs one step. Quick fits run inline through history, as in a backtest;
// those of the live step are left to the trainers.
func (p *plan) take(m *member, t time.Time, value float64, live bool) (err error) {
	switch {
	case m.model == nil:
		m.passThrough(t, value)
	case live || p.forecaster.TrainsSlowly():
		m.result, err = m.model.Step(t, value)
	default:
		m.result, err = m.model.Replay(t, value)
	}
	if err != nil {
		return err
	}
	if m.past != nil {
		m.past.add(&m.result)
	}
	if m.result.Origin.Equal(t) {
		m.lastDemand, m.lastBurst = m.result.Demand, m.result.Burst
	}
	m.shown = nil
	return nil
}

func (m *member) passThrough(t time.Time, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		value = math.NaN()
	} else {
		m.result.Origin = t
	}
	m.result.Time, m.result.Observed, m.result.Demand = t, value, value
}

// unlearn drops the model and keeps what live load needs.
func (p *plan) unlearn(m *member) {
	old := m.result
	m.model, m.past, m.shown, m.result = nil, nil, nil, p.blank
	m.result.Origin = old.Origin
	m.passThrough(old.Time, old.Observed)
}

// show describes the member's latest step. lag is how far steps run behind the clock.
func (p *plan) show(m *member, lag time.Duration) *view.Series {
	series := &view.Series{
		Labels: m.labels, Result: m.result, StaleAt: m.result.Origin.Add(p.staleAfter + lag),
		LastDemand: m.lastDemand, Replicas: math.NaN(), LastReplicas: math.NaN(),
	}
	if m.replicas != nil {
		series.Replicas = m.replicas.Replicas(m.result.Demand, m.result.Burst)
		series.LastReplicas = series.Replicas
		if !m.result.Origin.Equal(m.result.Time) {
			series.LastReplicas = m.replicas.Replicas(m.lastDemand, m.lastBurst)
		}
	}
	if m.model != nil {
		series.Peak = m.model.Peak()
	}
	series.Horizons = m.predict(p.config.Horizons, p.config.Quantiles)
	if len(series.Horizons) > 0 && p.config.Metrics["forecast_model_weight"] {
		series.Weights = m.model.AppendWeights(nil, p.weightsAhead())
	}
	return series
}

// predict returns nothing while the member warms up.
func (m *member) predict(aheads []time.Duration, quantiles []float64) []view.Horizon {
	if m.model == nil || m.result.Status&forecast.WarmingUp != 0 {
		return nil
	}
	horizons := make([]view.Horizon, len(aheads))
	bands := make([]float64, len(aheads)*len(quantiles))
	for i, ahead := range aheads {
		band := bands[i*len(quantiles) : (i+1)*len(quantiles) : (i+1)*len(quantiles)]
		horizons[i] = view.Horizon{
			Ahead: ahead, Value: m.model.Predict(ahead, quantiles, band), Quantiles: band, ReportCard: m.model.ReportCard(ahead),
		}
	}
	return horizons
}
