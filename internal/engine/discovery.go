package engine

import (
	"context"
	"time"

	"github.com/promcast/promcast/ingest"
)

// discovery finds the series of a forecast that has no models yet. Those of the
// newest step come first, so that live load is served at once; then those that
// are absent now, but not for long enough to have retired.
type discovery struct {
	reader
	next time.Time // the oldest step not yet looked at
}

func newDiscovery(e *env) *discovery {
	return &discovery{reader: reader{env: e, history: true, labelsOnly: true}}
}

// advanceDiscovery reads the step that is due, and looks for series until the next one is.
func (f *follower) advanceDiscovery(ctx context.Context, due time.Time) error {
	err := f.reader.walk(ctx, later(due, f.seriesSet.last.Add(f.step)), due, func(s *slice) bool {
		f.takeIn(ctx, s, nil)
		return true
	})
	if err != nil {
		return err
	}
	f.publish(ctx)
	f.discovery.next = later(f.discovery.next, f.floor(due.Add(-min(f.retireAfter, f.config.History))))
	err = f.discovery.walk(ctx, f.discovery.next, due, func(s *slice) bool {
		f.seriesSet.admitAbsent(s)
		f.discovery.next = s.end().Add(f.step)
		return !f.due().After(due)
	})
	if f.discovery.next.After(due) {
		f.discovery = nil
	}
	return err
}

// admitAbsent tracks the series of an earlier slice, as far as there is room.
func (r *seriesSet) admitAbsent(s *slice) {
	r.join(r.untracked(s))
	for _, m := range r.tracked {
		r.guard(m, func() error {
			m.seen = later(m.seen, s.lastSeen(s.values(m.labels)))
			if m.last.IsZero() && m.lateInput.waitsAt.IsZero() {
				return r.feed(m, &slice{grid: ingest.Grid{Start: r.last, Step: r.step, Steps: 1}}, ingest.Series{})
			}
			return nil
		})
	}
}
