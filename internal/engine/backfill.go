package engine

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/promcast/promcast/internal/storage/archive"
)

const (
	// maxBatch bounds the series that get their history together, after the first batch.
	maxBatch = 1000
	// restFactor keeps the history of new series to a fifth of the time, however fast they come and go.
	restFactor  = 4
	longestRest = 10 * time.Minute
	// Unread steps are tried again after a wait that doubles.
	firstRefillWait, longestRefillWait = 15 * time.Second, time.Hour
)

// backfiller decides what history is read next, beside the live steps: that of
// new series first, then steps that could not be read before, then that of
// outdated models. It runs one job at a time, and belongs to the stepping goroutine.
type backfiller struct {
	*env
	seriesSet *seriesSet
	archiver  *archiver
	listings  archive.Listings
	tasks     *sync.WaitGroup

	running *job
	// restUntil is when new series may get their history again, and refillAt when unread steps are tried.
	restUntil, refillAt time.Time
	refillWait          time.Duration
	// settled is set once the first series have their history.
	settled bool
}

// job is work on a goroutine of its own.
type job struct {
	cancel context.CancelFunc
	done   chan struct{}
	// finish runs on the stepping goroutine. It reports whether the outcome is worth a checkpoint at once.
	finish func() bool
	// readError is why the job is waiting for the source, or nil.
	readError func() error
}

// start begins the next job, if there is one. While the source cannot be read, only the archive is used.
func (b *backfiller) start(ctx context.Context, online bool) {
	if b.running != nil {
		return
	}
	var converting, waiting, outdated, unread []*trackedSeries
	expired := span{0, b.historyStart(b.seriesSet.last).Add(-b.step).Unix()}
	for _, m := range b.seriesSet.tracked {
		m.mu.Lock()
		if len(m.unread)+len(m.unwritten) > 0 {
			m.unread, m.unwritten = m.unread.without(b.step, expired), m.unwritten.without(b.step, expired)
		}
		switch possible := online || b.archive != nil && !m.needsSource; {
		case m.format1 != nil:
			converting = append(converting, m)
		case m.waiting() && possible:
			waiting = append(waiting, m)
		case m.model != nil && m.outdated != 0 && possible:
			outdated = append(outdated, m)
		}
		if m.model != nil && len(m.unread)+len(m.unwritten) > 0 {
			unread = append(unread, m)
		}
		m.mu.Unlock()
	}
	b.scheduleRefill(online && len(unread) > 0)
	switch now := time.Now(); {
	case len(converting) > 0:
		b.learn(ctx, converting[:min(len(converting), maxBatch)], online)
	case len(waiting) > 0 && !b.settled:
		b.learn(ctx, waiting, online)
	case len(waiting) > 0 && !now.Before(b.restUntil):
		b.learn(ctx, waiting[:min(len(waiting), maxBatch)], online)
	case !b.settled && online:
		b.settle()
	case !b.refillAt.IsZero() && !now.Before(b.refillAt):
		b.refill(ctx, unread)
	case online && b.retryEvents(ctx):
	case len(outdated) > 0:
		b.learn(ctx, outdated[:min(len(outdated), b.roomToReplay())], online)
	}
}

func (b *backfiller) scheduleRefill(wanted bool) {
	if !wanted {
		b.refillAt, b.refillWait = time.Time{}, 0
	} else if b.refillAt.IsZero() {
		b.refillWait = min(max(2*b.refillWait, firstRefillWait), longestRefillWait)
		b.refillAt = time.Now().Add(b.refillWait)
	}
}

// roomToReplay is how many new models fit beside the ones that they will replace.
func (b *backfiller) roomToReplay() int {
	return max(b.engine.memory.room(maxBatch, b.seriesBytes)/2, 1)
}

func (b *backfiller) launch(ctx context.Context, j *job, work func(context.Context)) {
	ctx, j.cancel = context.WithCancel(ctx)
	j.done, b.running = make(chan struct{}), j
	b.tasks.Go(func() {
		defer close(j.done)
		defer j.cancel()
		work(ctx)
	})
}

func (b *backfiller) learn(ctx context.Context, batch []*trackedSeries, online bool) {
	l, started := newRebuild(b, batch, online), time.Now()
	b.launch(ctx, &job{readError: l.readError, finish: func() bool {
		learnt := l.adopt(b.seriesSet)
		took := time.Since(started)
		switch replayed := batch[0].model != nil; {
		case learnt == 0:
			return false
		case replayed:
			b.logger.Info("Replayed history", "series", learnt, "took", took.Round(time.Millisecond))
			return !slices.ContainsFunc(b.seriesSet.tracked, func(m *trackedSeries) bool { return m.model != nil && m.outdated != 0 })
		case b.settled:
			b.restUntil = time.Now().Add(min(restFactor*took, longestRest))
			b.logger.Debug("Learnt the history of new series", "series", learnt, "took", took)
			return false
		}
		b.logger.Info("Learnt history", "series", learnt, "took", took.Round(time.Millisecond))
		b.settled = !slices.ContainsFunc(b.seriesSet.tracked, func(m *trackedSeries) bool { return m.format1 != nil })
		return b.settled
	}}, l.run)
}

func (b *backfiller) refill(ctx context.Context, tracked []*trackedSeries) {
	r := newRefill(b.archiver, tracked)
	b.launch(ctx, &job{finish: func() bool {
		r.apply()
		b.refillAt = time.Time{}
		return false
	}}, r.run)
}

// done is closed when the running job can be finished.
func (b *backfiller) done() <-chan struct{} {
	if b.running == nil {
		return nil
	}
	return b.running.done
}

func (b *backfiller) finish() (worthSaving bool) {
	j := b.running
	b.running = nil
	return j.finish()
}

// rested delivers when work that waits may start.
func (b *backfiller) rested() <-chan time.Time {
	next := b.refillAt
	if time.Until(b.restUntil) > 0 && b.published.Load().waiting > 0 && (next.IsZero() || b.restUntil.Before(next)) {
		next = b.restUntil
	}
	if rest := time.Until(next); rest > 0 {
		return time.After(rest)
	}
	return nil
}

func (b *backfiller) readError() error {
	if b.running == nil || b.running.readError == nil {
		return nil
	}
	return b.running.readError()
}

func (b *backfiller) abandon() {
	if b.running != nil {
		b.running.cancel()
	}
}

// settle ends the loading of a forecast that has no history to wait for.
func (b *backfiller) settle() {
	if r := b.seriesSet; len(r.tracked)+r.overMaxSeries+r.overMemory == 0 {
		b.logger.Warn("The expression gives no series yet", "expr", b.config.Expr)
	}
	b.settled = true
}
