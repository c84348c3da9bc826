package engine

import (
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

const (
	leastPathReach = 24 * time.Hour
	// After densePathSteps, a path whose step is shorter than a minute has about a point a minute.
	densePathSteps = 1440
	// pointsInLock are predicted at a time, which is all that a step can have to wait for.
	pointsInLock = 8
)

// pathReach is how far ahead forecast_path runs without peaks.
func (p *plan) pathReach() time.Duration {
	return max(leastPathReach, p.config.Learner.Horizon)
}

// path is the part of one series' forecast that is still to be visited.
type path struct {
	place int
	// origin is the model's last step, and next and end are the first and the last step to visit.
	origin, next, end time.Time
}

// pathQuery is one call of Path.
type pathQuery struct {
	*query
	quantiles []float64
	visit     func(int, int64, []float64) error
	// times and values hold the points of one lock.
	times  []time.Time
	values []float64
}

// Path implements view.Timeline. Each series' own model answers as far as it
// looks, a replay of auto up to a day, and the peak model beyond that.
func (e *Engine) Path(p view.Pacer, r view.Range, quantiles []float64, visit func(int, int64, []float64) error) error {
	base := e.newQuery(p, r)
	if base == nil {
		return nil
	}
	q := &pathQuery{query: base, quantiles: quantiles, visit: visit, values: make([]float64, pointsInLock*len(quantiles))}
	var short []*trackedSeries
	var rests []path
	nears := make([]path, len(q.tracked))
	for i, m := range q.tracked {
		rest, reach := q.pathOf(m)
		rest.place = q.places[i]
		nears[i] = rest
		end := rest.end
		if reach < q.pathReach() && rest.origin.Add(reach).Before(end) {
			rest.end = rest.origin.Add(reach)
		}
		if err := safely(func() error { return q.follow(m, &rest, reach) }); err != nil {
			return err
		}
		if rest.end = end; !rest.next.After(end) {
			short, rests = append(short, m), append(rests, rest)
		}
	}
	var err error
	if len(short) > 0 {
		err = q.withReplays(short, forPath, q.due().Add(q.step), func(i int, r *replay) error {
			return q.follow(r.copy, &rests[i], r.copy.forecaster.Config().Horizon)
		})
	}
	for i := 0; i < len(nears) && err == nil; i++ {
		err = safely(func() error { return q.followPeaks(q.tracked[i], nears[i]) })
	}
	return err
}

// pathOf returns what is asked for of a series' path, and how far its model looks.
func (q *pathQuery) pathOf(m *trackedSeries) (p path, reach time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.model == nil || m.result.Status&forecast.WarmingUp != 0 {
		return path{next: q.from}, 0
	}
	p.origin = q.floor(m.model.Result().Time)
	// Steps run behind the clock. The last value is held for that long, so that the reach counts from now.
	start := p.origin
	if now := q.engine.options.Now(); now.Sub(start) <= q.staleAfter+q.lag() {
		start = later(start, now)
	}
	p.next, p.end = later(q.from, p.origin), q.floor(start.Add(q.pathReach()+q.step))
	if q.to.Before(p.end) {
		p.end = q.to
	}
	return p, m.forecaster.Config().Horizon
}

// follow visits a path to its end.
func (q *pathQuery) follow(m *trackedSeries, p *path, reach time.Duration) error {
	for !p.next.After(p.end) {
		for q.times = q.times[:0]; len(q.times) < pointsInLock && !p.next.After(p.end); p.next = q.after(p) {
			q.times = append(q.times, p.next)
		}
		if !q.predictTimes(m, reach) {
			p.next = p.end.Add(q.step)
			return nil
		}
		for i, t := range q.times {
			if err := q.visit(p.place, t.Unix(), q.values[i*len(q.quantiles):][:len(q.quantiles)]); err != nil {
				return err
			}
		}
		if err := q.Check(); err != nil {
			return err
		}
	}
	return nil
}

// after returns the point that follows p.next. The horizons and the end are always points.
func (q *pathQuery) after(p *path) time.Time {
	t, stride := p.next.Add(q.step), max(time.Minute/q.step, 1)*q.step
	for t.Before(p.end) && t.Sub(p.origin) > densePathSteps*q.step && t.Unix()%int64(stride/time.Second) != 0 &&
		!slices.Contains(q.config.Horizons, t.Sub(p.origin)) {
		t = t.Add(q.step)
	}
	return t
}

// predictTimes reports false if the series has lost its model.
func (q *pathQuery) predictTimes(m *trackedSeries, reach time.Duration) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.model == nil {
		return false
	}
	origin, median := m.model.Result().Time, slices.Index(q.quantiles, 0.5)
	for i, t := range q.times {
		values := q.values[i*len(q.quantiles):][:len(q.quantiles)]
		if value := m.model.Predict(min(t.Sub(origin), reach), q.quantiles, values); median >= 0 {
			values[median] = value
		}
	}
	return true
}
