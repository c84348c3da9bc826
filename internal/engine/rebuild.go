package engine

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/storage/archive"
)

// mostUnarchived is how many steps, of all series together, wait in memory while history is read.
const mostUnarchived = 1_000_000

// rebuild builds new models for a batch of series, which go on answering
// meanwhile. It replays the archive, and then reads the rest from the source.
type rebuild struct {
	*env
	archiver *archiver
	listings archive.Listings
	// all are the series of the forecast, and old those of the batch.
	all, old []*trackedSeries
	// rebuilt has a new series for each of old, and belongs to the job until it is done.
	rebuilt []*trackedSeries
	last    time.Time
	online  bool
	// relearnPolicy is set if a scaling policy needs its history, which is not archived.
	relearnPolicy bool
	err           atomic.Pointer[error] // of the last read
}

func newRebuild(b *backfiller, batch []*trackedSeries, online bool) *rebuild {
	l := &rebuild{env: b.env, archiver: b.archiver, listings: b.listings, all: b.seriesSet.tracked, old: batch, last: b.seriesSet.last, online: online}
	l.relearnPolicy = online && l.config.Scaling.LatencyExpr != "" && slices.ContainsFunc(batch, (*trackedSeries).lacksPolicyHistory)
	return l
}

func (m *trackedSeries) lacksPolicyHistory() bool {
	return m.model == nil || m.outdated&otherPolicy != 0
}

func (l *rebuild) run(ctx context.Context) {
	records := map[*trackedSeries]*format1Record{}
	for _, old := range l.old {
		fresh := l.newTracked(old.labels)
		l.rebuilt = append(l.rebuilt, fresh)
		old.mu.Lock()
		if old.format1 != nil {
			records[fresh] = old.format1
		}
		fresh.refilled = old.outdated == refilled
		old.mu.Unlock()
	}
	if len(records) > 0 {
		l.eachTracked(ctx, l.rebuilt, l.engine.replayers, func(m *trackedSeries) error { return records[m].convert(m) })
		return
	}
	l.eachTracked(ctx, l.rebuilt, nil, l.initModel)
	l.loadEvents(ctx, l.last)
	if l.archive != nil {
		l.retry(ctx, func() error { return l.replayArchive(ctx) })
	}
	if l.online {
		l.readSource(ctx)
	}
}

// retry keeps trying until attempt succeeds or ctx ends.
func (l *rebuild) retry(ctx context.Context, attempt func() error) {
	for failures := 1; ; failures++ {
		err := attempt()
		if err == nil || ctx.Err() != nil {
			l.err.Store(nil)
			return
		}
		if l.err.Swap(&err) == nil {
			failures = 1
			l.logger.Warn("Cannot read history; will retry", "err", err)
		}
		if failures >= failureThreshold {
			l.stats.readsKeepFailing.Store(true)
		}
		if sleep(ctx, backoff(failures, err)) != nil {
			return
		}
	}
}

// readSource brings the rebuilt series to the step l.last, or a later one.
func (l *rebuild) readSource(ctx context.Context) {
	rd := &reader{env: l.env, history: true, labelsOnly: !l.relearnPolicy, tracker: &ingest.Tracker{}}
	next := l.last.Add(l.step)
	for _, m := range l.rebuilt {
		rd.only = append(rd.only, m.labels)
		if m.last.Before(next) {
			next = m.last.Add(l.step)
		}
	}
	if oldest := l.historyStart(l.last); next.Before(oldest) || l.relearnPolicy {
		next = oldest
	}
	unarchived := 0
	l.retry(ctx, func() error {
		err := rd.walk(ctx, next, l.last, func(s *slice) bool {
			l.err.Store(nil)
			s.history, s.oldUntil = true, l.oldUntil()
			l.feedAll(ctx, l.rebuilt, s, l.engine.replayers)
			next = s.end().Add(l.step)
			if unarchived += len(l.rebuilt) * s.grid.Steps; unarchived >= mostUnarchived || next.After(l.last) {
				_, unarchived = l.archiver.flush(ctx, l.rebuilt), 0 // logged, and read again later
			}
			return true
		})
		// A walk gets past bad steps only if its last one reads well, and that one may have gone bad.
		l.last = later(l.last, l.published.Load().last)
		return err
	})
}

func (l *rebuild) readError() error {
	if err := l.err.Load(); err != nil {
		return *err
	}
	return nil
}

// adopt puts the rebuilt series in the place of the series that answered for them,
// and returns how many. The next read brings them up to date.
func (l *rebuild) adopt(r *seriesSet) (adopted int) {
	tracked := slices.Clone(r.tracked)
	for _, fresh := range l.rebuilt {
		if i, ok := find(tracked, fresh.labels); ok && l.replaces(fresh, tracked[i], r.last) {
			tracked[i] = fresh
			adopted++
		}
	}
	r.tracked = tracked
	return adopted
}

// replaces readies a rebuilt series to take the place of old, or reports that it is not fit to.
func (l *rebuild) replaces(fresh, old *trackedSeries, now time.Time) bool {
	old.mu.Lock()
	defer old.mu.Unlock()
	converted := old.format1 != nil
	switch old.format1 = nil; {
	case converted && fresh.model == nil:
		return false // it waits for a replay
	case converted:
		return true
	case !l.online && (fresh.seen.IsZero() || old.model != nil && (fresh.seen.Before(old.seen) || old.lacksPolicyHistory())):
		old.needsSource = true
		return false
	}
	if fresh.seen.IsZero() {
		// The history has nothing for it: it is older than the history, or was unreadable.
		fresh.seen, fresh.result = old.seen, old.result
	}
	fresh.lateInput.lateness = old.lateInput.lateness
	if !fresh.failed.IsZero() {
		fresh.failed = now
	} else if !old.lacksPolicyHistory() {
		fresh.replicas, fresh.policyLast = old.replicas, old.last
	}
	if fresh.refilled && l.archive == nil {
		// Or steps beside ones that can never be read would be skipped, refilled and relearnt for ever.
		fresh.unread = nil
	}
	fresh.unread, fresh.unwritten = fresh.unread.with(l.step, old.unread...), fresh.unwritten.with(l.step, old.unwritten...)
	if fresh.unarchived.Len() == 0 {
		fresh.unarchived, old.unarchived = old.unarchived, archive.Buffer{}
	}
	return true
}

func labelsOf(tracked []*trackedSeries) []labels.Labels {
	all := make([]labels.Labels, len(tracked))
	for i, m := range tracked {
		all[i] = m.labels
	}
	return all
}
