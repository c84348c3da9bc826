package engine

import (
	"context"
	"time"
)

// follower keeps the members of a forecast level with the source: it reads each
// step when that is due, and catches up after an outage.
type follower struct {
	*env
	roster  *roster
	reader  *reader
	publish func(context.Context)
	// survey is nil once the series are known.
	survey *survey

	err      error // of the last advance
	failures int   // in a row
	// outage is the newest step that came due while reads failed.
	outage      time.Time
	clockBehind bool
}

func newFollower(r *roster, publish func(context.Context)) *follower {
	return &follower{env: r.env, roster: r, reader: &reader{env: r.env}, publish: publish, survey: newSurvey(r.env)}
}

// advance reads and takes in every step that is due.
func (f *follower) advance(ctx context.Context) error {
	due := f.due()
	if f.clockBehind = f.roster.last.Sub(due) > f.staleAfter; f.clockBehind {
		return f.checkClock(ctx, due)
	}
	if f.survey != nil && f.roster.hasModels() {
		f.survey = nil
	}
	if f.survey != nil {
		return f.advanceSurvey(ctx, due)
	}
	oldest := f.floor(due.Add(-max(f.config.History, f.config.RetireAfter)))
	err := f.reader.walk(ctx, later(f.roster.taken().Add(f.step), oldest), due, func(s *slice) bool {
		s.live, s.outage = due, f.outage
		f.takeIn(ctx, s)
		return true
	})
	if err != nil {
		f.outage = due
	}
	return err
}

func (f *follower) takeIn(ctx context.Context, s *slice) {
	r := f.roster
	r.confirm(s)
	f.feedAll(ctx, r.members, s, nil)
	if ctx.Err() == nil && !s.end().Before(r.last) {
		r.last = s.end()
		r.forget()
		f.feedAll(ctx, r.admit(s), s, nil)
	}
}

// noteRead logs when reads begin to fail and when they recover.
func (f *follower) noteRead(err error) {
	switch {
	case err == nil && f.err != nil:
		f.logger.Info("Reading again")
	case err != nil && (f.err == nil || f.failures%20 == 19):
		f.logger.Warn("Cannot read; will retry and catch up", "err", err)
	}
	if f.err, f.failures = err, f.failures+1; err == nil {
		f.failures = 0
	} else if f.failures >= patience {
		f.stats.struggled.Store(true)
	}
}

// wait is the time until the next step or retry.
func (f *follower) wait() time.Duration {
	if f.err != nil {
		return backoff(f.failures, f.err)
	}
	return min(f.roster.last.Add(f.step+f.lag()).Sub(f.engine.options.Now()), longestSleep)
}

// upToDate reports whether there is nothing to read.
func (f *follower) upToDate() bool {
	return f.err == nil && f.survey == nil && f.due().Equal(f.roster.last)
}
