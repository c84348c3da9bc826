package engine

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/promcast/promcast/internal/replay/eventlog"
	"github.com/promcast/promcast/internal/storage/archive"
)

// env is what the parts of one running forecast share. It is safe for concurrent use.
type env struct {
	*plan
	engine *Engine
	logger *slog.Logger
	stats  *stats
	quota  *quota // nil for a forecast of the main file
	// archive is nil without storage. continued are those of the expressions that the forecast continues.
	archive   *archive.Archive
	continued []*archive.Archive
	// signals are those of the events that have an expression, and eventReaders follow them.
	signals      eventlog.Set
	eventReaders []*eventReader
	// importDue is set while the checkpoint has format 1, and its history has not been archived.
	importDue atomic.Bool
	// offset is how long after its time, and the source's delay, a step is read.
	offset    atomic.Int64
	published atomic.Pointer[snapshot]
	peaks     *peakTable // nil without the setting
}

// lag is how far steps run behind the clock.
func (e *env) lag() time.Duration {
	return e.engine.upstream.Load().delay + time.Duration(e.offset.Load())
}

// due returns the newest step that may be read.
func (e *env) due() time.Time { return e.floor(e.engine.options.Now().Add(-e.lag())) }

// feedAll steps series on all cores, or on those that it gets of cores.
func (e *env) feedAll(ctx context.Context, tracked []*trackedSeries, s *slice, cores slots) {
	e.eachTracked(ctx, tracked, cores, func(m *trackedSeries) error { return e.feed(m, s, s.of(m.labels)) })
}

// eachTracked guards do for each series, on all cores or on those that it gets of cores.
func (e *env) eachTracked(ctx context.Context, tracked []*trackedSeries, cores slots, do func(*trackedSeries) error) {
	inParallel(ctx, len(tracked), func(i int) {
		if cores != nil {
			if cores.acquire(ctx) != nil {
				return
			}
			defer cores.release()
		}
		e.guard(tracked[i], func() error { return do(tracked[i]) })
	})
}

// guard runs do on a locked series, and sets the series aside if that fails or panics.
func (e *env) guard(m *trackedSeries, do func() error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := safely(do); err != nil {
		e.notePanic(m, err)
		e.dropModel(m)
		m.replicas, m.failed = nil, later(m.last, time.Unix(0, 0))
	}
}

// notePanic logs a forecast's first panics in full; a fault in a model hits thousands of series alike.
func (e *env) notePanic(m *trackedSeries, err error) {
	if count := e.stats.panics.Add(1); count&(count-1) == 0 {
		var stack []byte
		if p, ok := err.(*panicError); ok { //nolint:errorlint // never wrapped
			stack = p.stack
		}
		e.logger.Error("A model failed; please report this", "series", m.labels.String(), "failures", count, "err", err, "stack", string(stack))
	}
}
