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

// learning builds new models for a batch of members, which go on answering
// meanwhile. It replays the archive, and then reads the rest from the source.
type learning struct {
	*env
	archiver *archiver
	listings archive.Listings
	// all are the members of the forecast, and old those of the batch.
	all, old []*member
	// learners follow old, and belong to the job until it is done.
	learners []*member
	last     time.Time
	online   bool
	// relearnPolicy is set if a scaling policy needs its history, which is not archived.
	relearnPolicy bool
	err           atomic.Pointer[error] // of the last read
}

func newLearning(b *backfiller, batch []*member, online bool) *learning {
	l := &learning{env: b.env, archiver: b.archiver, listings: b.listings, all: b.roster.members, old: batch, last: b.roster.last, online: online}
	l.relearnPolicy = online && l.config.Scaling.LatencyExpr != "" && slices.ContainsFunc(batch, (*member).lacksPolicyHistory)
	return l
}

func (m *member) lacksPolicyHistory() bool { return m.model == nil || m.outdated&otherPolicy != 0 }

func (l *learning) run(ctx context.Context) {
	records := map[*member]*format1Record{}
	for _, old := range l.old {
		learner := l.newMember(old.labels)
		l.learners = append(l.learners, learner)
		old.mu.Lock()
		if old.format1 != nil {
			records[learner] = old.format1
		}
		learner.refilled = old.outdated == refilled
		old.mu.Unlock()
	}
	if len(records) > 0 {
		l.eachMember(ctx, l.learners, l.engine.replayers, func(m *member) error { return records[m].convert(m) })
		return
	}
	l.eachMember(ctx, l.learners, nil, l.giveModel)
	l.recallEvents(ctx, l.last)
	if l.archive != nil {
		l.retry(ctx, func() error { return l.replayArchive(ctx) })
	}
	if l.online {
		l.readSource(ctx)
	}
}

// retry keeps trying until attempt succeeds or ctx ends.
func (l *learning) retry(ctx context.Context, attempt func() error) {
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
		if failures >= patience {
			l.stats.struggled.Store(true)
		}
		if sleep(ctx, backoff(failures, err)) != nil {
			return
		}
	}
}

// readSource brings the learners to the step l.last, or a later one.
func (l *learning) readSource(ctx context.Context) {
	rd := &reader{env: l.env, history: true, labelsOnly: !l.relearnPolicy, tracker: &ingest.Tracker{}}
	next := l.last.Add(l.step)
	for _, m := range l.learners {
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
			l.feedAll(ctx, l.learners, s, l.engine.replayers)
			next = s.end().Add(l.step)
			if unarchived += len(l.learners) * s.grid.Steps; unarchived >= mostUnarchived || next.After(l.last) {
				_, unarchived = l.archiver.flush(ctx, l.learners), 0 // logged, and read again later
			}
			return true
		})
		// A walk gets past bad steps only if its last one reads well, and that one may have gone bad.
		l.last = later(l.last, l.published.Load().last)
		return err
	})
}

func (l *learning) readError() error {
	if err := l.err.Load(); err != nil {
		return *err
	}
	return nil
}

// adopt puts the learners in the place of the members that answered for them,
// and returns how many. The next read brings them level with the rest.
func (l *learning) adopt(r *roster) (adopted int) {
	members := slices.Clone(r.members)
	for _, learner := range l.learners {
		if i, ok := find(members, learner.labels); ok && l.replaces(learner, members[i], r.last) {
			members[i] = learner
			adopted++
		}
	}
	r.members = members
	return adopted
}

// replaces readies a learner to take the place of old, or reports that it is not fit to.
func (l *learning) replaces(learner, old *member, now time.Time) bool {
	old.mu.Lock()
	defer old.mu.Unlock()
	converted := old.format1 != nil
	switch old.format1 = nil; {
	case converted && learner.model == nil:
		return false // it waits for a replay
	case converted:
		return true
	case !l.online && (learner.seen.IsZero() || old.model != nil && (learner.seen.Before(old.seen) || old.lacksPolicyHistory())):
		old.needsSource = true
		return false
	}
	if learner.seen.IsZero() {
		// The history has nothing for it: it is older than the history, or was unreadable.
		learner.seen, learner.result = old.seen, old.result
	}
	learner.shortfall.lateness = old.shortfall.lateness
	if !learner.failed.IsZero() {
		learner.failed = now
	} else if !old.lacksPolicyHistory() {
		learner.replicas, learner.policyLast = old.replicas, old.last
	}
	if learner.refilled && l.archive == nil {
		// Or steps beside ones that can never be read would be skipped, refilled and relearnt for ever.
		learner.unread = nil
	}
	learner.unread, learner.unwritten = learner.unread.with(l.step, old.unread...), learner.unwritten.with(l.step, old.unwritten...)
	if learner.unarchived.Len() == 0 {
		learner.unarchived, old.unarchived = old.unarchived, archive.Buffer{}
	}
	return true
}

func labelsOf(members []*member) []labels.Labels {
	all := make([]labels.Labels, len(members))
	for i, m := range members {
		all[i] = m.labels
	}
	return all
}
