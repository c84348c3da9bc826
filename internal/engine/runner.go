package engine

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/archive"
)

// longestSleep bounds how long a jump of the clock goes unnoticed.
const longestSleep = 30 * time.Second

// runner runs the parts of one forecast. A goroutine each steps it, reads
// history for it, trains it and saves it, so that none of these waits for
// another, and no forecast for another forecast.
type runner struct {
	*env
	trainer  *trainer
	archiver *archiver
	saver    *saver // nil without storage

	cancel context.CancelFunc
	tasks  sync.WaitGroup

	// The rest belongs to the stepping goroutine.
	seriesSet  *seriesSet
	follower   *follower
	backfiller *backfiller
	// restored is set once the checkpoint, or the runner before this one, has been taken over.
	restored bool
}

func newRunner(e *Engine, p *plan) *runner {
	r := &runner{env: &env{plan: p, engine: e, logger: e.options.Logger.With("forecast", p.config.Name), stats: &stats{}}}
	r.quota = e.quotaOf(p.config.Team.Name)
	r.trainer, r.archiver, r.peaks = newTrainer(r.env), &archiver{env: r.env}, newPeakTable(r.env)
	if e.options.Store != nil {
		r.saver, r.archive = newSaver(r.archiver), e.options.Archives.Of(p.config.Expr)
		for _, expr := range p.config.Continues {
			r.continued = append(r.continued, e.options.Archives.Of(expr))
		}
	}
	r.newEventReaders()
	r.reset()
	r.published.Store(&snapshot{view: &view.Forecast{Config: p.config, Loading: true}})
	return r
}

// reset forgets everything, as if the process had just started without a checkpoint.
func (r *runner) reset() {
	if r.seriesSet != nil {
		r.backfiller.abandon()
		r.seriesSet.releaseAll()
	}
	r.seriesSet = &seriesSet{env: r.env}
	r.follower = newFollower(r.seriesSet, r.publish)
	r.backfiller = &backfiller{env: r.env, seriesSet: r.seriesSet, archiver: r.archiver, listings: archive.Listings{}, tasks: &r.tasks}
}

func (r *runner) start() {
	ctx, cancel := context.WithCancel(context.Background())
	r.cancel = cancel
	r.tasks.Go(func() { r.run(ctx) })
	r.tasks.Go(func() { r.trainer.run(ctx) })
	if r.peaks != nil {
		r.tasks.Go(func() { r.peaks.run(ctx) })
	}
	if r.saver != nil {
		r.tasks.Go(func() { r.saver.run(ctx) })
	}
}

// stop leaves the runner's state to the caller.
func (r *runner) stop() {
	r.cancel()
	r.tasks.Wait()
}

// close stops the runner for good, and writes its checkpoint.
func (r *runner) close() error {
	r.stop()
	defer r.seriesSet.releaseAll()
	if r.saver == nil {
		return nil
	}
	return r.saver.save(context.Background(), r.seriesSet.snapshot(r.condition()))
}

func (r *runner) run(ctx context.Context) {
	if !r.restored && r.saver != nil {
		r.restore(ctx)
		r.stats.archiveBytes.Store(r.archive.Size())
	}
	for learnt := false; ctx.Err() == nil; learnt = r.pause(ctx) {
		r.restored = true
		err := r.follower.advance(ctx)
		if errors.Is(err, errClockRanAhead) {
			r.reset()
			err = r.follower.advance(ctx)
		}
		if ctx.Err() != nil {
			return
		}
		r.follower.noteRead(err)
		if err != nil && r.archive != nil && r.seriesSet.last.IsZero() && r.follower.failures == 1 {
			r.seriesSet.admitArchived(ctx)
		}
		if r.follower.discovery == nil || err != nil {
			r.backfiller.start(ctx, err == nil)
		}
		r.publish(ctx)
		wake(r.trainer.stepped)
		if r.peaks != nil {
			wake(r.peaks.stepped)
		}
		if learnt && r.saver != nil {
			wake(r.saver.learnt)
		}
	}
}

func (r *runner) condition() condition {
	c := condition{loading: !r.backfiller.settled, clockBehind: r.follower.clockBehind}
	if err := r.follower.err; err != nil {
		c.readError = err.Error()
	} else if err := r.backfiller.readError(); err != nil {
		c.readError = "history: " + err.Error()
	}
	return c
}

func (r *runner) publish(ctx context.Context) { r.seriesSet.publish(ctx, r.condition()) }

// pause waits for the next step, retry or batch of history, and takes over
// history that has been read. It reports whether that is worth a checkpoint.
func (r *runner) pause(ctx context.Context) (learnt bool) {
	rested := r.backfiller.rested()
	for {
		select {
		case <-ctx.Done():
		case <-rested:
		case <-r.backfiller.done():
			return ctx.Err() == nil && r.backfiller.finish()
		case <-time.After(r.follower.wait()):
			if r.follower.upToDate() {
				continue
			}
		}
		return false
	}
}
