package engine

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

// stepMode says how a step is taken.
type stepMode int

const (
	// liveMode leaves fits to the trainers.
	liveMode stepMode = iota
	// historyMode runs quick fits inline, as a backtest does.
	historyMode
	// oldHistoryMode does too, but leaves out demand and bursts, which cost the most.
	oldHistoryMode
	// thinnedMode leaves out the fits as well, since a model's window is nearly empty.
	thinnedMode
)

// fullSteps at the end of a history are taken in full, for the burst detector to learn from.
const fullSteps = 360

// oldUntil returns where history stops being old.
func (l *rebuild) oldUntil() time.Time { return l.last.Add(-fullSteps * l.step) }

// feed takes in the steps of a slice that the series has not had yet, up to those that it must wait for.
func (e *env) feed(m *trackedSeries, s *slice, series ingest.Series) error {
	e.watchEvents(m, s.grid.Start, s.end())
	ready, before := e.ready(s, series), m.last
	if err := e.feedSteps(m, s, series, ready); err != nil {
		return err
	}
	e.noteLateInput(m, s, series, ready, before)
	return nil
}

func (e *env) feedSteps(m *trackedSeries, s *slice, series ingest.Series, ready int) error {
	if s.unreadable && m.model != nil && s.end().After(m.last) && (s.history || e.archive != nil) {
		m.unread = m.unread.with(e.step, spanOf(later(s.grid.Start, m.last.Add(e.step)), s.end()))
	}
	latency, replicas := s.latency.of(m.labels), s.replicas.of(m.labels)
	taken, first := m.last, 0
	if m.replicas != nil && m.policyLast.Before(taken) {
		taken = m.policyLast
	}
	if !taken.IsZero() {
		first = e.stepsFrom(s.grid.Start, taken)
	}
	for i := first; i < ready; i++ {
		t, load, served := s.grid.Time(i), at(series.Values, i), true
		if t.After(m.last) {
			var err error
			if served, err = e.feedStep(m, s, i, load, isIncomplete(series, i)); err != nil {
				return err
			}
			load = m.result.Observed
		}
		if m.replicas == nil || !t.After(m.policyLast) {
			continue
		}
		if m.policyLast = t; served {
			m.replicas.Observe(capacity.Sample{Time: t, Load: load, Latency: at(latency, i), Replicas: at(replicas, i)})
		}
		if served && t.Before(s.live) {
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

func isIncomplete(series ingest.Series, i int) bool {
	_, found := slices.BinarySearchFunc(series.Incomplete, i, func(step ingest.IncompleteStep, i int) int { return step.Index - i })
	return found
}

// feedStep archives and observes step i of a slice.
func (e *env) feedStep(m *trackedSeries, s *slice, i int, value float64, incomplete bool) (served bool, err error) {
	t, absent, stepMode := s.grid.Time(i), ingest.Absent(value), historyMode
	if t.Equal(s.live) {
		stepMode = liveMode
	} else if t.Before(s.oldUntil) {
		stepMode = oldHistoryMode
	}
	unobserved := incomplete || absent && !m.seen.IsZero() && s.unobserved(i)
	// A series without a model is not archived: its history must come first.
	if e.archive != nil && m.model != nil && !unobserved && (!absent || !m.seen.IsZero()) {
		m.unarchived.Add(t.Unix(), value)
	}
	return e.observe(m, t, value, unobserved, stepMode)
}

// observe gives absence its meaning, and takes the step unless the series is
// not served then. Where unobserved is set, absence says nothing about load.
func (p *plan) observe(m *trackedSeries, t time.Time, value float64, unobserved bool, stepMode stepMode) (served bool, err error) {
	m.last = t
	switch {
	case !ingest.Absent(value):
		m.seen = later(m.seen, t)
	case m.seen.IsZero() || p.retiredAt(m, t):
		return false, nil
	case p.config.AbsentIsZero && !unobserved:
		value = 0
	default:
		value = math.NaN()
	}
	return true, p.take(m, t, value, stepMode)
}

// take runs one step.
func (p *plan) take(m *trackedSeries, t time.Time, value float64, stepMode stepMode) (err error) {
	switch {
	case m.model == nil:
		m.passThrough(t, value)
	case m.modelStep != p.step && !m.modelIsDue(t):
		demand := m.result.Demand
		if m.passThrough(t, value); !(m.result.Demand > demand) && !math.IsNaN(demand) {
			m.result.Demand = demand
		}
	default:
		if (stepMode == historyMode || stepMode == oldHistoryMode) && !p.trainsSlowly && m.outdated == 0 {
			if fit := m.model.DueFit(); fit != nil {
				_ = fit.Run(context.Background()) // the model is told, and keeps its last good parameters
			}
		}
		if stepMode == oldHistoryMode || stepMode == thinnedMode {
			m.result, err = m.model.Learn(t, value)
		} else {
			m.result, err = m.model.Step(t, value)
		}
	}
	if err != nil {
		return err
	}
	if m.past != nil {
		m.past.add(&m.result)
	}
	if m.result.Origin.Equal(t) {
		m.lastDemand, m.lastBurst = m.result.Demand, m.result.Burst
		if stepMode >= oldHistoryMode && !m.result.Suspect {
			m.lastDemand = m.result.Observed
		}
	}
	m.shown = nil
	return nil
}

// modelIsDue reports whether t is in a new step of a model that has another step than the forecast.
func (m *trackedSeries) modelIsDue(t time.Time) bool {
	step := int64(m.modelStep / time.Second)
	return t.Unix()/step > m.model.Result().Time.Unix()/step
}

func (m *trackedSeries) passThrough(t time.Time, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		value = math.NaN()
	} else {
		m.result.Origin = t
	}
	m.result.Time, m.result.Observed, m.result.Demand, m.result.Filtered = t, value, value, math.NaN()
}
