package engine

import (
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// query is one call of view.Timeline.
type query struct {
	*env
	view.Pacer
	// tracked are those that were asked for and have a model, and places theirs in the view.Range.
	tracked []*trackedSeries
	places  []int
	// from and to are steps, and last is the forecast's newest.
	from, to, last time.Time
}

func (e *Engine) runnerOf(forecastName string) *runner {
	for _, entry := range *e.entries.Load() {
		if entry.runner != nil && entry.runner.config.Name == forecastName {
			return entry.runner
		}
	}
	return nil
}

// newQuery returns nil if none of the series is here.
func (e *Engine) newQuery(p view.Pacer, r view.Range) *query {
	runner := e.runnerOf(r.Forecast)
	if runner == nil {
		return nil
	}
	published := runner.published.Load()
	q := &query{env: runner.env, Pacer: p, from: runner.floor(r.From), to: runner.floor(r.To), last: published.last}
	for place, series := range r.Series {
		if i, found := find(published.tracked, series); found && published.tracked[i].hasModel() {
			q.tracked, q.places = append(q.tracked, published.tracked[i]), append(q.places, place)
		}
	}
	if len(q.tracked) == 0 {
		return nil
	}
	return q
}

// newPastQuery keeps to the history, and returns nil if the range has none of it.
func (e *Engine) newPastQuery(p view.Pacer, r view.Range) *query {
	q := e.newQuery(p, r)
	if q == nil {
		return nil
	}
	if q.from = later(q.from, q.historyStart(q.last)); q.from.After(q.to) || q.from.After(q.last) {
		return nil
	}
	return q
}

func (m *trackedSeries) hasModel() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.model != nil
}

// Retired implements view.Timeline.
func (e *Engine) Retired(forecastName string, since time.Time) (retired []labels.Labels) {
	runner := e.runnerOf(forecastName)
	if runner == nil {
		return nil
	}
	published := runner.published.Load()
	served, since := published.view.Series, later(since, runner.historyStart(published.last))
	for _, m := range published.tracked {
		if len(served) > 0 && labels.Equal(served[0].Labels, m.labels) {
			served = served[1:]
			continue
		}
		m.mu.Lock()
		if m.model != nil && !m.result.Time.Before(since) {
			retired = append(retired, m.labels)
		}
		m.mu.Unlock()
	}
	return retired
}

// Observed implements view.Timeline.
func (e *Engine) Observed(p view.Pacer, r view.Range, visit func(int, *view.Step) error) error {
	q := e.newPastQuery(p, r)
	if q == nil {
		return nil
	}
	first := q.from
	if q.config.AbsentIsZero {
		first = q.historyStart(q.last) // absence is zero only once the series has been seen
	}
	copies := make([]*trackedSeries, len(q.tracked))
	for i, m := range q.tracked {
		copies[i] = &trackedSeries{labels: m.labels, last: first.Add(-q.step), result: q.blank}
	}
	var step view.Step
	return q.feedPast(q.tracked, copies, q.to, func(i int) error {
		if step = view.StepOf(&copies[i].result); step.Time < q.from.Unix() {
			return nil
		}
		return visit(q.places[i], &step)
	})
}

// Replayed implements view.Timeline.
func (e *Engine) Replayed(p view.Pacer, r view.Range, visit func(int, *view.Step) error) error {
	q := e.newPastQuery(p, r)
	if q == nil {
		return nil
	}
	return q.withReplays(q.tracked, forPast, q.to, func(i int, r *replay) error {
		shown := q.tracked[i].recentPast()
		var step view.Step
		for _, step = range r.steps[r.before(q.from):r.before(q.to.Add(time.Second))] {
			shown.correct(&step)
			if err := visit(q.places[i], &step); err != nil {
				return err
			}
		}
		return q.Check()
	})
}

// recentPast returns a copy of what the series remembers having shown.
func (m *trackedSeries) recentPast() *past {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.past == nil {
		return nil
	}
	return new(*m.past)
}

// correct makes a replayed step what /metrics showed, if that is still known.
// The two differ where the live model has learnt from more than the history.
func (p *past) correct(step *view.Step) {
	if p == nil || step.Time > p.last || step.Time <= p.last-finePoints*p.step || step.Time%p.step != 0 {
		return
	}
	slot := p.fineSlot(step.Time)
	point, flags := p.point(slot), p.flags[slot]
	if flags == 0 || point[colObserved] != float32(step.Observed) {
		return
	}
	step.Anomaly, step.Burst = flags&flagAnomaly != 0, flags&flagBurst != 0
	for column, value := range [columns]*float64{colExpected: &step.Expected, colLower: &step.Lower, colUpper: &step.Upper, colDemand: &step.Demand} {
		// The past has single precision, so a value that rounds to it is the better one.
		switch shown := point[column]; {
		case value == nil || isNaN(shown) || shown == float32(*value):
		case shown == point[colObserved]:
			*value = step.Observed
		default:
			*value = float64(shown)
		}
	}
}

// before counts the steps before t.
func (r *replay) before(t time.Time) int {
	n, _ := slices.BinarySearchFunc(r.steps, t.Unix(), func(s view.Step, t int64) int { return int(s.Time - t) })
	return n
}
