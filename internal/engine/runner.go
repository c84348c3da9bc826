package engine

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// longestSleep bounds how long a jump of the clock goes unnoticed.
const longestSleep = 30 * time.Second

// runner runs one forecast. A goroutine each steps it, reads history for it,
// trains it and saves it, so that none of these waits for another, and no
// forecast for another forecast.
type runner struct {
	*plan
	engine *Engine
	logger *slog.Logger
	stats  *stats
	// offset is how long after its time, and the source's delay, a step is read.
	offset    atomic.Int64
	published atomic.Pointer[snapshot]

	cancel context.CancelFunc
	tasks  sync.WaitGroup
	// stepped wakes the trainer, and loaded the saver.
	stepped, loaded chan struct{}

	// The rest belongs to the stepping goroutine.
	members []*member // sorted by labels
	// refused are the series of the last step that there was no room for.
	refused                   []labels.Labels
	overMaxSeries, overMemory int
	// last is the newest step read; zero before the first.
	last time.Time
	// restored is set once the checkpoint, or the runner before this one, has been taken over.
	restored bool
	// survey is nil once the series are known, and settled is set once they have their history.
	survey  *survey
	settled bool
	// unsaved is set when that history has just been learnt.
	unsaved      bool
	live         *reader
	readErr      error
	failures     int // of advance, in a row
	outage       time.Time
	clockBehind  bool
	backfill     *backfill
	nextBackfill time.Time
}

func newRunner(e *Engine, p *plan) *runner {
	r := &runner{
		plan: p, engine: e, logger: e.options.Logger.With("forecast", p.config.Name), stats: &stats{},
		stepped: make(chan struct{}, 1), loaded: make(chan struct{}, 1),
	}
	r.live, r.survey = &reader{runner: r}, newSurvey(r)
	r.published.Store(&snapshot{view: &view.Forecast{Config: p.config, Loading: true}})
	return r
}

func (r *runner) start() {
	ctx, cancel := context.WithCancel(context.Background())
	r.cancel = cancel
	r.tasks.Go(func() { r.run(ctx) })
	r.tasks.Go(func() { r.train(ctx) })
	if r.engine.options.Store != nil {
		r.tasks.Go(func() { r.saveOnTimer(ctx) })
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
	defer r.release(len(r.members))
	if r.engine.options.Store == nil {
		return nil
	}
	return r.save(context.Background(), r.current())
}

func (r *runner) run(ctx context.Context) {
	if !r.restored && r.engine.options.Store != nil {
		r.restore(ctx)
	}
	for ctx.Err() == nil {
		r.restored = true
		err := r.advance(ctx)
		if ctx.Err() != nil {
			return
		}
		r.noteRead(err)
		r.startBackfill(ctx)
		r.publish(ctx)
		wake(r.stepped)
		if r.unsaved {
			r.unsaved = false
			wake(r.loaded)
		}
		r.pause(ctx)
	}
}

func wake(sleeper chan struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

// lag is how far steps run behind the clock.
func (r *runner) lag() time.Duration {
	return r.engine.upstream.Load().delay + time.Duration(r.offset.Load())
}

// due returns the newest step that may be read.
func (r *runner) due() time.Time { return r.floor(r.engine.options.Now().Add(-r.lag())) }

// advance reads and takes in every step that is due.
func (r *runner) advance(ctx context.Context) error {
	due := r.due()
	if r.clockBehind = r.last.Sub(due) > r.staleAfter; r.clockBehind {
		if err := r.rewind(ctx, due); err != nil {
			return err
		}
	}
	if r.survey != nil {
		return r.advanceSurvey(ctx, due)
	}
	// A member lags when its history has just been read, or was saved a step before the rest.
	taken := r.last
	if r.overMaxSeries > 0 && r.refused == nil {
		taken = taken.Add(-r.step) // to learn which series those are
	}
	for _, m := range r.members {
		if m.model != nil && m.last.Before(taken) {
			taken = m.last
		}
	}
	oldest := r.floor(due.Add(-max(r.config.History, r.config.RetireAfter)))
	err := r.live.walk(ctx, later(taken.Add(r.step), oldest), due, func(s *slice) bool {
		s.live, s.outage = due, r.outage
		r.takeIn(ctx, s)
		return true
	})
	if err != nil {
		r.outage = due
	}
	return err
}

func (r *runner) takeIn(ctx context.Context, s *slice) {
	r.feedAll(ctx, r.members, s, nil)
	if ctx.Err() == nil && !s.end().Before(r.last) {
		r.last = s.end()
		r.forget()
		r.feedAll(ctx, r.admit(s), s, nil)
	}
}

// feedAll steps members on all cores, or on those that it gets of cores.
func (r *runner) feedAll(ctx context.Context, members []*member, s *slice, cores slots) {
	inParallel(ctx, len(members), func(i int) {
		if cores != nil {
			if cores.acquire(ctx) != nil {
				return
			}
			defer cores.release()
		}
		m := members[i]
		r.guard(m, func() error { return r.feed(m, s, s.values(m.labels)) })
	})
}

// guard runs do on a locked member, and sets the member aside if that fails or panics.
func (r *runner) guard(m *member, do func() error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := safely(do); err != nil {
		r.notePanic(m, err)
		r.unlearn(m)
		m.replicas, m.failed = nil, later(m.last, time.Unix(0, 0))
	}
}

// notePanic logs a forecast's first panics in full; a fault in a model hits thousands of series alike.
func (r *runner) notePanic(m *member, err error) {
	if count := r.stats.panics.Add(1); count&(count-1) == 0 {
		var stack []byte
		if p, ok := err.(*panicError); ok { //nolint:errorlint // never wrapped
			stack = p.stack
		}
		r.logger.Error("A model failed; please report this", "series", m.labels.String(), "failures", count, "err", err, "stack", string(stack))
	}
}

// noteRead logs when reads begin to fail and when they recover.
func (r *runner) noteRead(err error) {
	switch {
	case err == nil && r.readErr != nil:
		r.logger.Info("Reading again")
	case err != nil && (r.readErr == nil || r.failures%20 == 19):
		r.logger.Warn("Cannot read; will retry and catch up", "err", err)
	}
	if r.readErr, r.failures = err, r.failures+1; err == nil {
		r.failures = 0
	} else if r.failures >= patience {
		r.stats.struggled.Store(true)
	}
}

// pause waits for the next step, retry or batch of history, and takes over history that has been read.
func (r *runner) pause(ctx context.Context) {
	var learnt <-chan struct{}
	if r.backfill != nil {
		learnt = r.backfill.done
	}
	var rested <-chan time.Time
	if rest := time.Until(r.nextBackfill); rest > 0 && r.published.Load().learning > 0 {
		rested = time.After(rest)
	}
	for {
		wait := min(r.last.Add(r.step+r.lag()).Sub(r.engine.options.Now()), longestSleep)
		if r.readErr != nil {
			wait = backoff(r.failures, r.readErr)
		}
		select {
		case <-ctx.Done():
		case <-rested:
		case <-learnt:
			if ctx.Err() == nil {
				r.adopt()
			}
		case <-time.After(wait):
			if r.readErr == nil && r.survey == nil && r.due().Equal(r.last) {
				continue
			}
		}
		return
	}
}
