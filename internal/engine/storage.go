package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/config/canonical"
	"github.com/promcast/promcast/internal/storage/archive"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// DefaultRetention applies where Options gives none.
	DefaultRetention = 400 * 24 * time.Hour
	// DefaultUnusedRetention applies where Options gives none.
	DefaultUnusedRetention = 30 * 24 * time.Hour
	// leastFullSteps are kept in full however short the history is, so that a mistyped one costs nothing.
	leastFullSteps = 15 * 1440
	sweepInterval  = time.Hour
)

func (e *Engine) noteRetentions() {
	full := map[*archive.Archive]time.Duration{}
	for _, r := range e.runners() {
		for _, a := range append(r.eventArchives(), r.archive) {
			full[a] = max(full[a], r.config.History, min(leastFullSteps*r.step, e.options.Retention))
		}
	}
	e.retentions.Store(&full)
}

// retention thins nothing of an archive whose forecast has just left.
func (e *Engine) retention(a *archive.Archive) archive.Retention {
	return archive.Retention{Full: cmp.Or((*e.retentions.Load())[a], math.MaxInt64), Thinned: e.options.Retention}
}

// archives lists the forecast's own, and those that it continues.
func (e *env) archives() []*archive.Archive {
	return append([]*archive.Archive{e.archive}, e.continued...)
}

// usedArchives adds those of its events.
func (e *env) usedArchives() []*archive.Archive { return append(e.archives(), e.eventArchives()...) }

// markUnused starts the time after which the archives that no forecast uses are removed.
func (e *Engine) markUnused() {
	if e.options.Archives == nil {
		return
	}
	inUse := map[*archive.Archive]bool{}
	for _, r := range e.runners() {
		for _, a := range r.usedArchives() {
			inUse[a] = true
		}
	}
	marked, err := e.options.Archives.MarkUnused(inUse, e.options.Now())
	for _, a := range marked {
		e.options.Logger.Warn("No forecast uses this expression any more. Its archive is kept aside, and is used again if a forecast has the expression or continues it",
			"expr", a.Expr, "kept_for", model.Duration(e.options.UnusedRetention), "until", a.Since.Add(e.options.UnusedRetention), "dir", a.Dir)
	}
	if err != nil {
		e.options.Logger.Warn("Cannot note which archives are unused", "err", err)
	}
}

// sweep removes unused archives when their time is up, until ctx ends.
func (e *Engine) sweep(ctx context.Context) {
	for sleep(ctx, min(sweepInterval, e.options.UnusedRetention)) == nil {
		e.changing.Lock()
		if !e.closed {
			e.markUnused()
			e.removeUnused()
		}
		e.changing.Unlock()
	}
}

func (e *Engine) removeUnused() {
	// The clock alone is not believed: a source must have given a sample after the time was up.
	var now time.Time
	for _, r := range e.runners() {
		now = later(now, r.published.Load().seen)
	}
	removed, err := e.options.Archives.RemoveUnused(now.Add(-e.options.UnusedRetention))
	for _, a := range removed {
		e.options.Logger.Info("Removed an unused archive", "expr", a.Expr, "unused_since", a.Since)
	}
	if err != nil {
		e.options.Logger.Warn("Cannot remove an unused archive", "err", err)
	}
}

// renameCheckpoints gives each new forecast without a checkpoint that of a
// forecast which has left, if that has its expression.
func (e *Engine) renameCheckpoints(fresh []*runner, configured map[string]bool) {
	store := e.options.Store
	if store == nil || len(fresh) == 0 {
		return
	}
	names, _ := store.Names() // without them, the models are rebuilt from the archive
	saved, left := map[string]bool{}, map[string]string{}
	for _, name := range names {
		if saved[name] = true; configured[name] || strings.HasPrefix(name, "_") {
			continue
		}
		var h header
		_, err := store.Read(name, func(record []byte) error {
			c := codec.Loader(record)
			if h.state(c); finish(c) != nil {
				return finish(c)
			}
			return errStopWalk
		})
		if errors.Is(err, errStopWalk) {
			left[canonical.Expr(h.expr)] = name
		}
	}
	for _, r := range fresh {
		if saved[r.config.Name] {
			continue
		}
		if old, found := takeByExpr(left, r.plan); found && store.Rename(old, r.config.Name) == nil {
			r.logger.Info("Took over the checkpoint of a forecast with the same expression", "old_name", old)
		}
	}
}

// takeByExpr removes and returns what a map has for the plan's expression, or for one that it continues.
func takeByExpr[T any](byExpr map[string]T, p *plan) (value T, found bool) {
	for _, expr := range append([]string{p.config.Expr}, p.config.Continues...) {
		if len(byExpr) == 0 {
			break
		}
		key := canonical.Expr(expr)
		if value, found = byExpr[key]; found {
			delete(byExpr, key)
			break
		}
	}
	return value, found
}
