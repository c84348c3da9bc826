package engine

import (
	"context"
	"slices"
	"time"

	"github.com/promcast/promcast/ingest"
)

// follower keeps the series of a forecast up to date with the source: it reads each
// step when that is due, and catches up after an outage.
type follower struct {
	*env
	seriesSet *seriesSet
	// lateReader reads for the series that are behind. It shares the tracker of reader.
	reader, lateReader *reader
	publish            func(context.Context)
	// discovery is nil once the series are known.
	discovery *discovery

	err      error // of the last advance
	failures int   // in a row
	// outage is the newest step that came due while reads failed.
	outage      time.Time
	clockBehind bool
	// retryAt is when a late step is read again; zero if none is.
	retryAt time.Time
}

func newFollower(r *seriesSet, publish func(context.Context)) *follower {
	tracker := &ingest.Tracker{}
	return &follower{
		env: r.env, seriesSet: r, publish: publish, discovery: newDiscovery(r.env),
		reader: &reader{env: r.env, tracker: tracker}, lateReader: &reader{env: r.env, tracker: tracker},
	}
}

// advance reads and takes in every step that is due.
func (f *follower) advance(ctx context.Context) error {
	defer f.planRetry()
	defer f.seriesSet.readBacklogs(ctx)
	due := f.due()
	if f.clockBehind = f.seriesSet.last.Sub(due) > f.staleAfter; f.clockBehind {
		return f.checkClock(ctx, due)
	}
	if f.discovery != nil && f.seriesSet.hasModels() {
		f.discovery = nil
	}
	if f.discovery != nil {
		return f.advanceDiscovery(ctx, due)
	}
	oldest := f.floor(due.Add(-max(f.config.History, f.config.RetireAfter)))
	first := later(f.seriesSet.taken().Add(f.step), oldest)
	behind, from := f.behind(due)
	apart := behind
	if from = later(from, oldest); len(behind) > 0 && 2*len(behind) >= len(f.seriesSet.tracked) {
		// One read for all is cheaper than two.
		if apart = nil; from.Before(first) {
			first = from
		}
	}
	err := f.reader.walk(ctx, first, due, func(s *slice) bool {
		s.live, s.outage = due, f.outage
		if f.takeIn(ctx, s, apart); apart == nil {
			f.noteTracked(behind, s)
		}
		return true
	})
	if err != nil {
		f.outage = due
	} else if len(apart) > 0 {
		f.publish(ctx)
		f.catchUp(ctx, apart, from, due)
	}
	return err
}

// takeIn feeds all series but those that are read apart, which are sorted.
func (f *follower) takeIn(ctx context.Context, s *slice, apart []*trackedSeries) {
	r := f.seriesSet
	r.confirm(s)
	tracked := r.tracked
	if len(apart) > 0 {
		tracked = slices.DeleteFunc(slices.Clone(tracked), func(m *trackedSeries) bool { _, ok := find(apart, m.labels); return ok })
	}
	f.feedAll(ctx, tracked, s, nil)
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
	} else if f.failures >= failureThreshold {
		f.stats.readsKeepFailing.Store(true)
	}
}

// wait is the time until the next step or retry.
func (f *follower) wait() time.Duration {
	if f.err != nil {
		return backoff(f.failures, f.err)
	}
	next := f.seriesSet.last.Add(f.step + f.lag())
	if !f.retryAt.IsZero() {
		next = f.retryAt
	}
	return min(next.Sub(f.engine.options.Now()), longestSleep)
}

// upToDate reports whether there is nothing to read.
func (f *follower) upToDate() bool {
	return f.err == nil && f.discovery == nil && f.due().Equal(f.seriesSet.last) &&
		(f.retryAt.IsZero() || f.retryAt.After(f.engine.options.Now()))
}
