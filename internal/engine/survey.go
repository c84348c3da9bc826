package engine

import (
	"context"
	"time"

	"github.com/promcast/promcast/ingest"
)

// survey finds the series of a forecast that has no models yet. Those of the
// newest step come first, so that live load is served at once; then those that
// are absent now, but not for long enough to have retired.
type survey struct {
	reader
	next time.Time // the oldest step not yet looked at
}

func newSurvey(e *env) *survey {
	return &survey{reader: reader{env: e, history: true, labelsOnly: true}}
}

// advanceSurvey reads the step that is due, and surveys until the next one is.
func (f *follower) advanceSurvey(ctx context.Context, due time.Time) error {
	err := f.reader.walk(ctx, later(due, f.roster.last.Add(f.step)), due, func(s *slice) bool {
		f.takeIn(ctx, s, nil)
		return true
	})
	if err != nil {
		return err
	}
	f.publish(ctx)
	f.survey.next = later(f.survey.next, f.floor(due.Add(-min(f.retireAfter, f.config.History))))
	err = f.survey.walk(ctx, f.survey.next, due, func(s *slice) bool {
		f.roster.admitAbsent(s)
		f.survey.next = s.end().Add(f.step)
		return !f.due().After(due)
	})
	if f.survey.next.After(due) {
		f.survey = nil
	}
	return err
}

// admitAbsent makes members of the series in an earlier slice, as far as there is room.
func (r *roster) admitAbsent(s *slice) {
	r.join(r.strangers(s))
	for _, m := range r.members {
		r.guard(m, func() error {
			m.seen = later(m.seen, s.lastSeen(s.values(m.labels)))
			if m.last.IsZero() && m.shortfall.waitsAt.IsZero() {
				return r.feed(m, &slice{grid: ingest.Grid{Start: r.last, Step: r.step, Steps: 1}}, ingest.Series{})
			}
			return nil
		})
	}
}
