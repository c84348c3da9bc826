// Package engine runs forecasts against a live source: it reads history and
// then each new step, follows series as they come and go, keeps checkpoints,
// and publishes what it finds as a view.Board.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/canonical"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/archive"
	"github.com/promcast/promcast/internal/storage/checkpoint"
)

const (
	// DefaultCheckpointInterval applies where Options gives none.
	DefaultCheckpointInterval = 15 * time.Minute
	// longestStart bounds how long a slow forecast keeps the process unready.
	longestStart = 5 * time.Minute
)

// Options are the settings that a reload cannot change. All may be left out.
type Options struct {
	Logger *slog.Logger
	Shard  Shard
	// Store keeps the checkpoints, which are written every CheckpointInterval.
	Store              *checkpoint.Store
	CheckpointInterval time.Duration
	// Archives must be given with Store. They keep thinned steps for Retention,
	// and an expression that no forecast has for UnusedRetention.
	Archives                   *archive.Store
	Retention, UnusedRetention time.Duration
	// MemoryLimit is the bytes within which all series must fit.
	MemoryLimit int64
	// Now is the wall clock.
	Now func() time.Time
}

// Engine runs the forecasts of the configuration that was last applied.
type Engine struct {
	options Options
	started time.Time
	memory  budget
	// What all forecasts share: cores to train on, cores to replay history on, and the disk.
	trainers, replayers, writers, compactors slots
	queries                                  *queries

	upstream atomic.Pointer[upstream]
	entries  atomic.Pointer[[]entry]
	ready    atomic.Bool

	// retentions has the longest that any forecast of an archive asks for.
	retentions atomic.Pointer[map[*archive.Archive]time.Duration]

	changing     sync.Mutex
	quotas       map[string]*quota
	closed       bool
	stopSweeping context.CancelFunc
}

// entry is one configured forecast: either it runs here, or foreign says where.
type entry struct {
	runner     *runner
	otherShard *view.Forecast
}

// New returns an Engine that runs nothing until Apply.
func New(options Options) *Engine {
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.CheckpointInterval <= 0 {
		options.CheckpointInterval = DefaultCheckpointInterval
	}
	options.Retention = cmp.Or(options.Retention, DefaultRetention)
	options.UnusedRetention = cmp.Or(options.UnusedRetention, DefaultUnusedRetention)
	cores := runtime.GOMAXPROCS(0)
	e := &Engine{
		options:  options,
		quotas:   map[string]*quota{},
		started:  time.Now(),
		memory:   budget{limit: options.MemoryLimit},
		trainers: newSlots(cores - 1), replayers: newSlots(cores), writers: newSlots(1), compactors: newSlots(1),
		queries: newQueries(options.MemoryLimit),
	}
	e.entries.Store(&[]entry{})
	e.noteRetentions()
	var ctx context.Context
	if ctx, e.stopSweeping = context.WithCancel(context.Background()); options.Archives != nil {
		go e.sweep(ctx)
	}
	return e
}

// Apply makes cfg the running configuration, or changes nothing and says why.
func (e *Engine) Apply(cfg *config.Config, source ingest.Source) error {
	e.changing.Lock()
	defer e.changing.Unlock()
	if e.closed {
		return errors.New("promcast is shutting down")
	}
	previous := map[string]*runner{}
	for _, r := range e.runners() {
		previous[r.config.Name] = r
	}
	otherShard := map[*config.Forecast]*view.Forecast{}
	for _, old := range *e.entries.Load() {
		if old.otherShard != nil {
			otherShard[old.otherShard.Config] = old.otherShard
		}
	}
	entries := make([]entry, len(cfg.Forecasts))
	for i, f := range cfg.Forecasts {
		if entries[i].otherShard = otherShard[f]; entries[i].otherShard != nil {
			continue
		}
		var err error
		if entries[i], err = e.newEntry(f, previous[f.Name]); err != nil {
			return fmt.Errorf("forecast %q: %w", f.Name, err)
		}
	}

	e.upstream.Store(newUpstream(cfg.Source, source, e.options.MemoryLimit, e.upstream.Load()))
	e.replace(previous, entries)
	e.markUnused()
	return nil
}

// replace starts the new runners among entries, and stops the previous ones that are not among them.
func (e *Engine) replace(previous map[string]*runner, entries []entry) {
	owned, names := runnersOf(entries), map[string]bool{}
	predecessors := map[*runner]*runner{}
	var fresh []*runner
	for i, r := range owned {
		r.offset.Store(int64(spread(i, len(owned), r.step)))
		if old := previous[r.config.Name]; old != r {
			fresh, predecessors[r] = append(fresh, r), old
		}
		names[r.config.Name] = true
		delete(previous, r.config.Name)
	}
	// A new forecast with the expression of one that has left is that one, renamed.
	left := map[string]*runner{}
	for _, old := range previous {
		old.cancel()
		left[canonical.Expr(old.config.Expr)] = old
	}
	for _, r := range fresh {
		if predecessors[r] == nil {
			if old, found := takeByExpr(left, r.plan); found {
				predecessors[r] = old
				delete(previous, old.config.Name)
			}
		}
		r.takeOverFrom(predecessors[r])
	}
	e.entries.Store(&entries)
	e.noteRetentions()
	for _, removed := range previous {
		_ = removed.close() // logged, and no fault of the new configuration
	}
	e.renameCheckpoints(fresh, names)
	for _, r := range fresh {
		r.start()
	}
}

// Check says why Apply would refuse a forecast.
func (e *Engine) Check(f *config.Forecast) error {
	if _, err := e.options.Shard.owner(f); err != nil {
		return err
	}
	_, err := newPlan(f)
	return err
}

func (e *Engine) newEntry(f *config.Forecast, running *runner) (entry, error) {
	owner, err := e.options.Shard.owner(f)
	if err != nil {
		return entry{}, err
	}
	if running != nil && running.runs(f) {
		return entry{runner: running}, nil
	}
	// Every shard checks every forecast, so that all accept or refuse a file together.
	p, err := newPlan(f)
	if err != nil {
		return entry{}, err
	}
	if owner != e.options.Shard {
		return entry{otherShard: &view.Forecast{Config: f, Owner: owner.String()}}, nil
	}
	return entry{runner: newRunner(e, p)}, nil
}

// spread staggers the reads of n forecasts over the first half of a step. A long
// step counts as a minute, since the wait makes every answer older.
func spread(i, n int, step time.Duration) time.Duration {
	return min(step, time.Minute) / 2 * time.Duration(i) / time.Duration(n)
}

// Close stops every forecast and writes its checkpoint.
func (e *Engine) Close() error {
	e.changing.Lock()
	defer e.changing.Unlock()
	if e.closed {
		return nil
	}
	e.closed = true
	e.stopSweeping()
	runners := e.runners()
	for _, r := range runners {
		r.cancel()
	}
	errs := make([]error, len(runners))
	inParallel(context.Background(), len(runners), func(i int) { errs[i] = runners[i].close() })
	return errors.Join(errs...)
}

// Forecasts implements view.Board.
func (e *Engine) Forecasts() []*view.Forecast {
	entries := *e.entries.Load()
	forecasts := make([]*view.Forecast, len(entries))
	for i, entry := range entries {
		forecasts[i] = entry.otherShard
		if entry.runner != nil {
			forecasts[i] = entry.runner.published.Load().view
		}
	}
	return forecasts
}

// Ready reports whether start-up is over: each forecast has its history or has
// shown that it cannot get it now. It never turns false again, because a
// Service without endpoints would keep KEDA from reaching its fallback.
func (e *Engine) Ready() bool {
	if e.ready.Load() {
		return true
	}
	for _, r := range e.runners() {
		if r.published.Load().view.Loading && !r.stats.readsKeepFailing.Load() && time.Since(e.started) < longestStart {
			return false
		}
	}
	e.ready.Store(true)
	return true
}

func (e *Engine) runners() []*runner { return runnersOf(*e.entries.Load()) }

func runnersOf(entries []entry) []*runner {
	var runners []*runner
	for _, entry := range entries {
		if entry.runner != nil {
			runners = append(runners, entry.runner)
		}
	}
	return runners
}
