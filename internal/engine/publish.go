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
	members []*member // sorted by labels
	last    time.Time

	learning, retired                 int
	overMaxSeries, overMemory, failed int
}

// current returns a snapshot whose members have not been listed yet.
func (r *runner) current() *snapshot {
	return &snapshot{
		view: &view.Forecast{
			Config: r.config, Loading: !r.settled, ReadError: r.readError(),
			Series: make([]*view.Series, 0, len(r.members)), Unserved: slices.Clip(r.refused),
		},
		members: r.members, last: r.last, overMaxSeries: r.overMaxSeries, overMemory: r.overMemory,
	}
}

func (r *runner) publish(ctx context.Context) {
	lag := r.lag()
	inParallel(ctx, len(r.members), func(i int) {
		m := r.members[i]
		r.guard(m, func() error {
			if m.shown == nil && !r.retired(m) {
				m.shown = r.show(m, lag)
			}
			return nil
		})
	})
	if ctx.Err() != nil {
		return
	}
	next := r.current()
	for _, m := range r.members {
		r.list(next, m)
	}
	next.view.UnservedCount = next.overMaxSeries + next.overMemory + next.failed
	r.published.Store(next)
}

// list puts a member where it belongs in a snapshot.
func (r *runner) list(s *snapshot, m *member) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case r.retired(m):
		s.retired++
	case !m.failed.IsZero():
		s.failed++
		s.view.Unserved = appendBounded(s.view.Unserved, m.labels)
	case r.clockBehind:
		stale := *m.shown
		stale.StaleAt = time.Time{}
		s.view.Series = append(s.view.Series, &stale)
	default:
		s.view.Series = append(s.view.Series, m.shown)
		if m.model == nil {
			s.learning++
		}
	}
}

func appendBounded(list []labels.Labels, series labels.Labels) []labels.Labels {
	if len(list) >= maxUnserved {
		return list
	}
	return append(list, series)
}

func (r *runner) readError() string {
	if r.readErr != nil {
		return r.readErr.Error()
	}
	if r.backfill != nil {
		if err := r.backfill.err.Load(); err != nil {
			return "history: " + (*err).Error()
		}
	}
	return ""
}
