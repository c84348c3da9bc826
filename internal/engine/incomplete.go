package engine

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/engine/view"
)

const (
	// A series waits this long, and for this many steps, for late input. Older steps become gaps.
	longestWait, mostWaiting = time.Hour, 720
	// mostLateness is how late a series may steadily be without counting as incomplete.
	mostLateness = 10 * time.Minute
	// firstRetry is when a late step is first read again, unless a quarter of a step is sooner.
	firstRetry = 15 * time.Second
)

// lateInput is the state of a series whose input is late or lost.
type lateInput struct {
	// newest is the last step read if that was incomplete, and partial its value.
	newest  time.Time
	partial float64
	// partialAt is the last incomplete step that had a value at all.
	partialAt time.Time
	// waitsAt is the step at which the series waits for late input, while the others go on.
	waitsAt time.Time
	// lateness is how long after they were due its steps have lately been complete.
	lateness time.Duration
	// overdue is set while it has waited for longer than that.
	overdue bool
	// tracker has followed its input up to its last step.
	tracker *ingest.Tracker
}

// incomplete reports whether the status of that name is shown.
func (s *lateInput) incomplete() bool { return !s.newest.IsZero() && (s.waitsAt.IsZero() || s.overdue) }

// ready returns how many steps of a slice a series can take. It waits at the
// late steps at the end; late ones before a step that is not late are given up.
func (e *env) ready(s *slice, series ingest.Series) int {
	n := s.grid.Steps
	if len(series.Incomplete) == 0 {
		return n
	}
	oldest := e.due().Add(-max(min(longestWait, mostWaiting*e.step), e.step))
	for _, step := range slices.Backward(series.Incomplete) {
		if step.Index != n-1 || !step.Late || s.grid.Time(step.Index).Before(oldest) {
			break
		}
		n--
	}
	return n
}

// noteLateInput follows a slice that the series has just been fed. before was its last step until then.
func (e *env) noteLateInput(m *trackedSeries, s *slice, series ingest.Series, ready int, before time.Time) {
	f := &m.lateInput
	if s.end().Before(m.last) || len(series.Incomplete) == 0 && f.newest.IsZero() && f.lateness == 0 {
		return
	}
	// The clock is read for the ages, since a step may be read again at any time.
	now, waited := e.engine.options.Now().Add(-e.lag()), !f.waitsAt.IsZero()
	f.newest, m.shown = time.Time{}, nil
	for _, step := range series.Incomplete {
		t := s.grid.Time(step.Index)
		if step.Index < ready && t.After(before) && !s.history {
			e.stats.incompleteSteps.Add(1)
		}
		if !math.IsNaN(step.Partial) {
			f.partialAt = t
		}
		if t.Equal(s.end()) {
			f.newest, f.partial, m.seen = t, step.Partial, later(m.seen, t)
		}
	}
	if m.last.After(before) {
		f.lateness = (f.lateness * 3 / 4).Truncate(time.Second)
		if waited && !s.history && m.result.Origin.Equal(m.last) {
			f.lateness = min(max(f.lateness, now.Sub(m.last).Round(time.Second)), max(mostLateness, e.step))
		}
		f.waitsAt = time.Time{}
	}
	if ready < s.grid.Steps && f.waitsAt.IsZero() && s.end().After(m.last) {
		f.waitsAt = later(s.grid.Time(ready), m.last.Add(e.step))
	}
	f.overdue = now.Sub(f.waitsAt) >= f.lateness
}

// showLateInput says when a series goes stale, and holds its demand while its newest step is incomplete.
// Partial input gives too low a load, so it can only raise demand, as can the forecast.
func (p *plan) showLateInput(m *trackedSeries, series *view.Series, lag time.Duration) {
	f := &m.lateInput
	series.StaleAt = later(m.result.Origin.Add(f.lateness), f.partialAt).Add(p.staleAfter + lag)
	if f.newest.IsZero() {
		return
	}
	if f.incomplete() {
		series.Status |= forecast.Incomplete
		series.Observed = math.NaN()
	}
	if f.newest.Sub(f.partialAt) <= p.staleAfter {
		series.Status &^= forecast.Stale
	}
	raises := []float64{f.partial}
	if m.model != nil && m.result.Status&forecast.WarmingUp == 0 && f.incomplete() {
		raises = append(raises, m.model.Predict(f.newest.Sub(m.last)+p.step, nil, nil))
	}
	for _, raise := range raises {
		if raise > series.LastDemand && !math.IsInf(raise, 0) {
			series.LastDemand = raise
		}
		if raise > series.Filtered && !math.IsInf(raise, 0) {
			series.Filtered = raise
		}
	}
	series.Demand = series.LastDemand
}

// behind returns the series that need older steps than the rest, and the first
// of these. They wait for late input, or were incomplete before the tracker knew them.
func (f *follower) behind(due time.Time) (tracked []*trackedSeries, first time.Time) {
	first = due
	for _, m := range f.seriesSet.tracked {
		from := m.lateInput.waitsAt
		if m.lateInput.tracker != f.reader.tracker && m.model != nil && m.seen.After(m.result.Origin) {
			from = later(m.result.Origin.Add(f.step), f.floor(m.last.Add(-ingest.LongestIncomplete)))
		}
		if from.IsZero() {
			m.lateInput.tracker = f.reader.tracker
		} else if tracked = append(tracked, m); from.Before(first) {
			first = f.floor(from)
		}
	}
	return tracked, first
}

// catchUp reads again for some series alone. If that fails, they wait for the next step.
func (f *follower) catchUp(ctx context.Context, tracked []*trackedSeries, first, due time.Time) {
	f.lateReader.only = labelsOf(tracked)
	_ = f.lateReader.walk(ctx, first, due, func(s *slice) bool { // counted as a failed read
		s.live, s.outage = due, f.outage
		f.feedAll(ctx, tracked, s, nil)
		f.noteTracked(tracked, s)
		return true
	})
}

func (f *follower) noteTracked(tracked []*trackedSeries, s *slice) {
	for _, m := range tracked {
		if !s.end().Before(m.last) {
			m.lateInput.tracker = f.reader.tracker
		}
	}
}

// planRetry has a step that has just proved late read again, at doubling waits, before the next one is due.
func (f *follower) planRetry() {
	f.retryAt = time.Time{}
	last := f.seriesSet.last
	if !slices.ContainsFunc(f.seriesSet.tracked, func(m *trackedSeries) bool { return m.lateInput.waitsAt.Equal(last) }) {
		return
	}
	for wait := max(min(firstRetry, f.step/4), time.Second); wait <= f.step/2; wait *= 2 {
		if at := last.Add(f.lag() + wait); at.After(f.engine.options.Now()) {
			f.retryAt = at
			return
		}
	}
}
