package engine

import (
	"context"
	"time"
)

// survey finds the series of a forecast that has no models yet. Those of the
// newest step come first, so that live load is served at once; then those that
// are absent now, but not for long enough to have retired.
type survey struct {
	reader
	next time.Time // the oldest step not yet looked at
}

func newSurvey(r *runner) *survey {
	return &survey{reader: reader{runner: r, history: true, labelsOnly: true}}
}

// advanceSurvey reads the step that is due, and surveys until the next one is.
func (r *runner) advanceSurvey(ctx context.Context, due time.Time) error {
	err := r.live.walk(ctx, later(due, r.last.Add(r.step)), due, func(s *slice) bool {
		r.takeIn(ctx, s)
		return true
	})
	if err != nil {
		return err
	}
	r.publish(ctx)
	r.survey.next = later(r.survey.next, r.floor(due.Add(-min(r.retireAfter, r.config.History))))
	err = r.survey.walk(ctx, r.survey.next, due, func(s *slice) bool {
		r.admitAbsent(s)
		r.survey.next = s.end().Add(r.step)
		return !r.due().After(due)
	})
	if r.survey.next.After(due) {
		r.survey = nil
	}
	return err
}

// admitAbsent makes members of the series in an earlier slice, as far as there is room.
func (r *runner) admitAbsent(s *slice) {
	r.join(r.strangers(s))
	for _, m := range r.members {
		r.guard(m, func() error {
			m.seen = later(m.seen, s.lastSeen(s.values(m.labels)))
			if m.last.IsZero() {
				return r.feed(m, &slice{grid: r.live.query(r.last, 1).Grid}, nil)
			}
			return nil
		})
	}
}
