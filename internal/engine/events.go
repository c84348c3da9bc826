package engine

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/replay/eventlog"
	"github.com/promcast/promcast/internal/storage/archive"
)

// eventRetryWait is how long the steps of an event's expression that could not be read wait for another try.
const eventRetryWait = 10 * time.Minute

var errSlowEvent = errors.New("the expression of an event is too slow")

// abandoned reports whether a read was ended by its caller, and through no fault of the expression.
func abandoned(ctx context.Context) bool {
	return ctx.Err() != nil && !errors.Is(context.Cause(ctx), errSlowEvent)
}

// eventReader keeps the signal of one event's expression level with the steps
// of its forecast. No failure of it stops the forecast. It is safe for concurrent use.
type eventReader struct {
	*env
	signal *eventlog.Signal
	stored *archive.Archive // nil without storage
	load   sync.Once

	mutex sync.Mutex
	// tried are the steps that were asked for, and missed those of them that had no answer.
	tried, missed spans
	// lastRead is the newest step that had one.
	lastRead, retryAt time.Time
	failing           bool
}

func (e *env) newEventReaders() {
	e.signals = eventlog.New(e.config)
	for _, signal := range e.signals {
		r := &eventReader{env: e, signal: signal}
		if e.archive != nil {
			r.stored = signal.Archive(e.engine.options.Archives)
		}
		e.eventReaders = append(e.eventReaders, r)
	}
}

// readEvents comes before any series takes the steps from first to last.
func (e *env) readEvents(ctx context.Context, first, last time.Time) {
	if len(e.eventReaders) == 0 {
		return
	}
	if first.Equal(last) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, slowRead, errSlowEvent)
		defer cancel()
	}
	var reads sync.WaitGroup
	for _, r := range e.eventReaders {
		reads.Go(func() { r.cover(ctx, spanOf(first, last)) })
	}
	reads.Wait()
}

// watchEvents shows a series' model the signals of the steps from first to last.
func (e *env) watchEvents(m *trackedSeries, first, last time.Time) {
	if len(e.signals) > 0 && m.model != nil {
		m.model.WatchSignals(e.signals.Of(m.labels, first, last))
	}
}

// cover reads the steps of a span that have not been tried.
func (r *eventReader) cover(ctx context.Context, wanted span) {
	r.mutex.Lock()
	due := spans{wanted}
	for _, tried := range r.tried {
		due = due.without(r.step, tried)
	}
	// While it fails, a read of many steps is left to the retry, so that it holds up nothing.
	skip := r.failing && wanted.last > wanted.first
	r.mutex.Unlock()
	for _, steps := range due {
		answered := !skip && r.read(ctx, steps, nil) == nil
		if abandoned(ctx) {
			return
		}
		r.mutex.Lock()
		if r.tried = r.tried.with(r.step, steps); !answered {
			r.missed = r.missed.with(r.step, steps)
			// Unknown is not "over": an event that was running goes on, until that knowledge is stale.
			r.signal.Hold(r.lastRead, unix(min(steps.last, r.lastRead.Add(r.staleAfter).Unix())))
		}
		r.mutex.Unlock()
	}
}

func (r *eventReader) read(ctx context.Context, steps span, gained *eventlog.Signal) error {
	first, last := unix(steps.first), unix(steps.last)
	err := r.signal.Read(ctx, r, ingest.Grid{Start: first, Step: r.step, Steps: r.stepsFrom(first, last)}, gained)
	if abandoned(ctx) {
		return err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if err == nil {
		r.lastRead = later(r.lastRead, last)
	} else if r.stats.eventReadErrors.Add(1); !r.failing {
		r.logger.Warn("Cannot read the expression of an event; the forecast goes on without it", "expr", r.signal.Expr, "err", err)
	}
	r.failing = err != nil
	return err
}

// Read implements ingest.Source with the engine's limits.
func (r *eventReader) Read(ctx context.Context, query ingest.Query) ([]ingest.Series, error) {
	lane := bulkLane
	r.mutex.Lock()
	if r.failing {
		lane = slowLane
	} else if query.Grid.Steps == 1 {
		lane = liveLane
	}
	r.mutex.Unlock()
	series, _, err := r.engine.upstream.Load().read(ctx, query, lane, r.quota)
	return series, err
}

// loadEvents readies the signals for a replay: from the archive, and for the whole history from the source.
func (e *env) loadEvents(ctx context.Context, last time.Time) {
	for _, r := range e.eventReaders {
		if r.stored != nil {
			r.load.Do(func() { r.noteDamage(r.signal.Load(r.stored)) })
		}
	}
	e.readEvents(ctx, e.historyStart(last), last)
}

// flushEvents archives the signals.
func (a *archiver) flushEvents(ctx context.Context) {
	for _, r := range a.eventReaders {
		if r.stored != nil {
			_ = r.signal.Flush(func(entries []archive.Entry) error { return a.note(ctx, r.stored.Append(entries)) }) // logged, and kept
		}
	}
}

// eventArchives is empty without storage.
func (e *env) eventArchives() (archives []*archive.Archive) {
	for _, r := range e.eventReaders {
		if r.stored != nil {
			archives = append(archives, r.stored)
		}
	}
	return archives
}

// retryEvents starts a job that reads missed steps again, and reports whether
// one was due. The series that prove to have had an event then are replayed.
func (b *backfiller) retryEvents(ctx context.Context) bool {
	for _, r := range b.eventReaders {
		missed := r.takeMissed(b.historyStart(b.seriesSet.last))
		if len(missed) == 0 {
			continue
		}
		gained := r.signal.Blank()
		b.launch(ctx, &job{finish: func() bool {
			for _, m := range b.seriesSet.tracked {
				m.mu.Lock()
				if m.model != nil && (eventlog.Set{gained}).Of(m.labels, time.Time{}, m.last) != nil {
					m.outdated |= refilled
				}
				m.mu.Unlock()
			}
			return false
		}}, func(ctx context.Context) {
			for _, steps := range slices.Backward(missed) {
				if r.read(ctx, steps, gained) != nil {
					return
				}
				r.mutex.Lock()
				r.missed = r.missed.without(r.step, steps)
				r.mutex.Unlock()
			}
		})
		return true
	}
	return false
}

// takeMissed returns the missed steps from oldest on, if another try is due.
func (r *eventReader) takeMissed(oldest time.Time) spans {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.missed) == 0 || time.Now().Before(r.retryAt) {
		return nil
	}
	r.missed, r.retryAt = r.missed.without(r.step, span{0, oldest.Add(-r.step).Unix()}), time.Now().Add(eventRetryWait)
	return r.missed
}

// showEvents gives the copies that a query replays their signals, up to a step.
func (q *query) showEvents(copies []*trackedSeries, until time.Time) error {
	if len(q.signals) == 0 {
		return nil
	}
	err := q.Wait(func() error {
		q.loadEvents(q.Context(), q.last)
		return q.Context().Err()
	})
	for _, m := range copies {
		q.watchEvents(m, m.last, until)
	}
	return err
}
