package engine

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/replay/history"
)

const (
	// maxBatch bounds the series that get their history together, after the first batch.
	maxBatch = 1000
	// restFactor keeps history to a fifth of the time, however fast series come and go.
	restFactor  = 4
	longestRest = 10 * time.Minute
)

// backfill learns the history of some series beside the live steps of the rest.
type backfill struct {
	cancel  context.CancelFunc
	started time.Time
	err     atomic.Pointer[error] // of the last read
	// learners belong to the backfill until done is closed.
	learners []*member
	done     chan struct{}
}

// startBackfill begins the next batch, if there is one and its time has come.
func (r *runner) startBackfill(ctx context.Context) {
	if r.backfill != nil || r.survey != nil || r.readErr != nil || time.Now().Before(r.nextBackfill) {
		return
	}
	var batch []labels.Labels
	for _, m := range r.members {
		if m.waiting() && (!r.settled || len(batch) < maxBatch) {
			batch = append(batch, m.labels)
		}
	}
	if len(batch) == 0 {
		r.settle()
		return
	}
	rd := &reader{runner: r, history: true, only: batch}
	ctx, cancel := context.WithCancel(ctx)
	b := &backfill{cancel: cancel, started: time.Now(), done: make(chan struct{})}
	r.backfill = b
	last := r.last
	r.tasks.Go(func() {
		defer close(b.done)
		defer cancel()
		b.learn(ctx, rd, last)
	})
}

// learn keeps trying until it has reached the step last or a later one, or ctx ends.
func (b *backfill) learn(ctx context.Context, rd *reader, last time.Time) {
	for _, series := range rd.only {
		b.learners = append(b.learners, rd.newLearner(series))
	}
	next := history.Grid(rd.config, last).Start
	for {
		err := rd.walk(ctx, next, last, func(s *slice) bool {
			b.err.Store(nil)
			rd.feedAll(ctx, b.learners, s, rd.engine.replayers)
			next = s.end().Add(rd.step)
			return true
		})
		if err == nil || ctx.Err() != nil {
			return
		}
		if b.err.Swap(&err) == nil {
			rd.logger.Warn("Cannot read history; will retry", "err", err)
		}
		if rd.failures >= patience {
			rd.stats.struggled.Store(true)
		}
		if sleep(ctx, backoff(rd.failures, err)) != nil {
			return
		}
		// A walk gets past bad steps only if its last one reads well, and that one may have gone bad.
		last = later(last, rd.published.Load().last)
	}
}

// adopt puts the members that have learnt their history in the place of those
// that stood in for them. The next read brings them level with the rest.
func (r *runner) adopt() {
	b, members := r.backfill, slices.Clone(r.members)
	for _, learner := range b.learners {
		if i, ok := find(members, learner.labels); ok {
			if learner.seen.IsZero() {
				// The history has nothing for it: it is older than the history, or was unreadable.
				learner.seen, learner.result = members[i].seen, members[i].result
			}
			if !learner.failed.IsZero() {
				learner.failed = r.last
			}
			members[i] = learner
		}
	}
	r.members, r.backfill = members, nil
	took := time.Since(b.started)
	if r.settled {
		r.nextBackfill = time.Now().Add(min(restFactor*took, longestRest))
		r.logger.Debug("Learnt the history of new series", "series", len(b.learners), "took", took)
	} else {
		r.unsaved = true
		r.logger.Info("Learnt history", "series", len(b.learners), "took", took.Round(time.Millisecond))
	}
	r.settled = true
}

// settle ends the loading of a forecast that has no history to wait for.
func (r *runner) settle() {
	if !r.settled && len(r.members)+r.overMaxSeries+r.overMemory == 0 {
		r.logger.Warn("The expression gives no series yet", "expr", r.config.Expr)
	}
	r.settled = true
}
