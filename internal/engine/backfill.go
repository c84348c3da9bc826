package engine

import (
	"context"
	"slices"
	"sync"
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

// backfiller gets new members their history, a batch at a time. It belongs to the stepping goroutine.
type backfiller struct {
	*env
	roster  *roster
	tasks   *sync.WaitGroup
	running *backfill
	// next is when the rest after the last batch ends.
	next time.Time
	// settled is set once the first members have their history.
	settled bool
}

// backfill learns the history of some series beside the live steps of the rest.
type backfill struct {
	cancel  context.CancelFunc
	started time.Time
	err     atomic.Pointer[error] // of the last read
	// learners belong to the backfill until done is closed.
	learners []*member
	done     chan struct{}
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

// start begins the next batch, if there is one and its time has come.
func (b *backfiller) start(ctx context.Context) {
	if b.running != nil || time.Now().Before(b.next) {
		return
	}
	var batch []labels.Labels
	for _, m := range b.roster.members {
		if m.waiting() && (!b.settled || len(batch) < maxBatch) {
			batch = append(batch, m.labels)
		}
	}
	if len(batch) == 0 {
		b.settle()
		return
	}
	rd := &reader{env: b.env, history: true, only: batch}
	ctx, cancel := context.WithCancel(ctx)
	job, last := &backfill{cancel: cancel, started: time.Now(), done: make(chan struct{})}, b.roster.last
	b.running = job
	b.tasks.Go(func() {
		defer close(job.done)
		defer cancel()
		job.learn(ctx, rd, last)
	})
}

// done is closed when the running batch can be adopted.
func (b *backfiller) done() <-chan struct{} {
	if b.running == nil {
		return nil
	}
	return b.running.done
}

// rested delivers when a batch that waits may start.
func (b *backfiller) rested() <-chan time.Time {
	if rest := time.Until(b.next); rest > 0 && b.published.Load().learning > 0 {
		return time.After(rest)
	}
	return nil
}

func (b *backfiller) readError() error {
	if b.running == nil || b.running.err.Load() == nil {
		return nil
	}
	return *b.running.err.Load()
}

func (b *backfiller) abandon() {
	if b.running != nil {
		b.running.cancel()
	}
}

// adopt puts the members that have learnt their history in the place of those
// that stood in for them. The next read brings them level with the rest. It
// reports whether these were the first.
func (b *backfiller) adopt() (first bool) {
	job, members := b.running, slices.Clone(b.roster.members)
	for _, learner := range job.learners {
		if i, ok := find(members, learner.labels); ok {
			if learner.seen.IsZero() {
				// The history has nothing for it: it is older than the history, or was unreadable.
				learner.seen, learner.result = members[i].seen, members[i].result
			}
			if !learner.failed.IsZero() {
				learner.failed = b.roster.last
			}
			members[i] = learner
		}
	}
	b.roster.members, b.running = members, nil
	took := time.Since(job.started)
	if b.settled {
		b.next = time.Now().Add(min(restFactor*took, longestRest))
		b.logger.Debug("Learnt the history of new series", "series", len(job.learners), "took", took)
	} else {
		b.logger.Info("Learnt history", "series", len(job.learners), "took", took.Round(time.Millisecond))
	}
	first, b.settled = !b.settled, true
	return first
}

// settle ends the loading of a forecast that has no history to wait for.
func (b *backfiller) settle() {
	if r := b.roster; !b.settled && len(r.members)+r.overMaxSeries+r.overMemory == 0 {
		b.logger.Warn("The expression gives no series yet", "expr", b.config.Expr)
	}
	b.settled = true
}
