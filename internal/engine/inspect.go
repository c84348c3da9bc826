package engine

import (
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// Inspect implements view.Inspector. It waits at most for the step of one series.
func (e *Engine) Inspect(forecastName string, series labels.Labels, quantiles []float64) (view.Detail, bool) {
	for _, r := range e.runners() {
		if r.config.Name == forecastName {
			return r.inspect(series, quantiles)
		}
	}
	return view.Detail{}, false
}

func (e *env) inspect(series labels.Labels, quantiles []float64) (view.Detail, bool) {
	published := e.published.Load()
	served, isServed := slices.BinarySearchFunc(published.view.Series, series, func(s *view.Series, want labels.Labels) int {
		return labels.Compare(s.Labels, want)
	})
	if !isServed {
		return view.Detail{}, false
	}
	shown := *published.view.Series[served]
	detail := view.Detail{Series: &shown}
	i, _ := find(published.tracked, series)
	m := published.tracked[i]
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.model == nil {
		return detail, true
	}
	err := safely(func() error {
		if !m.result.Time.Equal(shown.Time) {
			shown = *e.show(m, e.lag()) // the path must start where the series ends
		}
		detail.Past, detail.Explanation = m.past.points(), m.model.Explain()
		if len(detail.Past) > 0 {
			detail.Events = m.model.Events(detail.Past[0].Time, m.result.Time.Add(e.forecasters.Common.Config().Horizon))
		}
		if detail.Path = m.predict(e.path(), quantiles); len(detail.Path) > 0 {
			shown.Weights = m.model.AppendWeights(nil, e.weightsAhead())
		}
		return nil
	})
	if err != nil {
		e.notePanic(m, err)
	}
	return detail, true
}

// weightsAhead is the horizon whose weights are shown.
func (p *plan) weightsAhead() time.Duration {
	if len(p.config.Horizons) == 0 {
		return p.step
	}
	return p.config.Horizons[0]
}

// path lists the distances of a drawn forecast: every step at first, then
// sparser, up to the farthest that the model can look, with each horizon.
func (p *plan) path() []time.Duration {
	const sparseness = 60
	farthest := p.forecasters.Common.Config().Horizon / p.step
	aheads := append(slices.Clone(p.config.Horizons), max(farthest, 1)*p.step)
	for steps := time.Duration(1); steps < farthest; steps += 1 + steps/sparseness {
		aheads = append(aheads, steps*p.step)
	}
	slices.Sort(aheads)
	return slices.Compact(aheads)
}
