package engine

import (
	"context"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// snapshot is what a runner shares with other goroutines.
type snapshot struct {
	view    *view.Forecast
	tracked []*trackedSeries // sorted by labels
	// last is the newest step read, and seen the newest at which the source had a series.
	last, seen time.Time

	// lateness is that of the latest series.
	lateness time.Duration

	incomplete, waiting, retired      int
	overMaxSeries, overMemory, failed int
}

// condition is how a forecast as a whole is doing.
type condition struct {
	loading, clockBehind bool
	readError            string
}

// snapshot returns one whose series have not been listed yet.
func (r *seriesSet) snapshot(c condition) *snapshot {
	return &snapshot{
		view: &view.Forecast{
			Config: r.config, Loading: c.loading, ReadError: c.readError,
			Series: make([]*view.Series, 0, len(r.tracked)), Unserved: slices.Clip(r.refused),
		},
		tracked: r.tracked, last: r.last, overMaxSeries: r.overMaxSeries, overMemory: r.overMemory,
	}
}

func (r *seriesSet) publish(ctx context.Context, c condition) {
	lag := r.lag()
	r.eachTracked(ctx, r.tracked, nil, func(m *trackedSeries) error {
		if m.shown == nil && !r.retired(m) {
			m.shown = r.show(m, lag)
			r.showBacklog(m)
		}
		return nil
	})
	if ctx.Err() != nil {
		return
	}
	next := r.snapshot(c)
	if r.peaks != nil {
		next.view.Peaks = r.peaks
	}
	for _, m := range r.tracked {
		r.list(next, m, c)
	}
	next.view.UnservedCount = next.overMaxSeries + next.overMemory + next.failed
	switch before := r.published.Swap(next); {
	case next.incomplete > 0 && before.incomplete == 0:
		r.logger.Warn("Part of the input is late or lost; holding demand", "series", next.incomplete)
	case next.incomplete == 0 && before.incomplete > 0:
		r.logger.Info("The input is whole again", "delay", r.engine.upstream.Load().delay+next.lateness)
	}
}

// list puts a series where it belongs in a snapshot.
func (r *seriesSet) list(s *snapshot, m *trackedSeries, c condition) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s.seen = later(s.seen, m.seen)
	if m.model != nil && m.outdated != 0 {
		s.view.Replaying++
	}
	switch {
	case r.retired(m):
		s.retired++
	case !m.failed.IsZero():
		s.failed++
		s.view.Unserved = appendBounded(s.view.Unserved, m.labels)
	case c.clockBehind:
		stale := *m.shown
		stale.StaleAt = time.Time{}
		s.view.Series = append(s.view.Series, &stale)
	default:
		s.view.Series = append(s.view.Series, m.shown)
		s.incomplete, s.lateness = s.incomplete+bit(m.lateInput.incomplete()), max(s.lateness, m.lateInput.lateness)
		if m.model == nil {
			s.waiting++
		}
	}
}

func appendBounded(list []labels.Labels, series labels.Labels) []labels.Labels {
	if len(list) >= maxUnserved {
		return list
	}
	return append(list, series)
}
