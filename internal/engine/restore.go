package engine

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/promcast/promcast/internal/storage/archive"
	"github.com/promcast/promcast/internal/storage/checkpoint"
)

// takeOverFrom takes the place of the runner that had the forecast's earlier
// settings or name, if any. Models pass through their saved form one by one, so a
// reload keeps exactly what a restart would, and never holds two of each.
func (r *runner) takeOverFrom(old *runner) {
	if old == nil {
		return
	}
	old.stop()
	r.peaks.inherit(old.peaks)
	if r.config.Name == old.config.Name {
		r.stats = old.stats
	}
	if !old.restored || old.upgrading() || !r.inherits(old.config.Expr) {
		// The checkpoint stays until there is a new one, in case the change is undone.
		_ = old.close() // logged
		return
	}
	if r.archive != old.archive {
		_ = old.archiver.flush(context.Background(), old.seriesSet.tracked) // logged
	}
	old.archiver.flushEvents(context.Background())
	r.restored = true
	old.seriesSet.releaseAll()
	l := &loader{env: r.env, inMemory: r.seriesBytes <= old.seriesBytes*5/4}
	err := r.takeOver(l, old.records(old.seriesSet.snapshot(condition{}), func(m *trackedSeries) {
		m.mu.Lock()
		defer m.mu.Unlock()
		old.dropModel(m)
	}))
	if err != nil {
		r.logger.Error("Cannot take over the models; rebuilding them from history", "err", err)
		return
	}
	r.publish(context.Background())
}

// upgrading reports whether a checkpoint of format 1 is still needed.
func (r *runner) upgrading() bool {
	return r.importDue.Load() || slices.ContainsFunc(r.seriesSet.tracked, func(m *trackedSeries) bool { return m.format1 != nil })
}

// takeOver fills an empty runner from records, or leaves it empty and says why.
func (r *runner) takeOver(l *loader, produce checkpoint.Producer) error {
	tracked, err := l.load(produce)
	if err != nil {
		return err
	}
	var kept, outdated int
	for _, m := range tracked {
		kept += bit(m.model != nil || m.format1 != nil)
		outdated += bit(m.model != nil && m.outdated != 0)
		r.backfiller.settled = r.backfiller.settled || m.model != nil
	}
	r.seriesSet.tracked, r.seriesSet.unconfirmed = tracked, !sameExpr(l.saved.expr, r.config.Expr)
	if !l.saved.last.IsZero() {
		r.seriesSet.last = r.floor(l.saved.last)
	}
	// Until a read has named the dropped series, no sum may pass for whole.
	r.seriesSet.overMaxSeries = l.saved.dropped + l.left
	r.logger.Info("Took over saved series", "kept", kept, "relearning", len(tracked)-kept, "to_replay", outdated, "no_room", l.left, "last_step", r.seriesSet.last)
	return nil
}

// restore loads the forecast's checkpoint, or sets it aside if it cannot be trusted.
func (r *runner) restore(ctx context.Context) {
	var file fs.FileInfo
	l := &loader{env: r.env}
	err := r.takeOver(l, func(consume func([]byte) error) (err error) {
		file, err = r.engine.options.Store.Read(r.config.Name, func(record []byte) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return consume(record)
		})
		return err
	})
	switch {
	case err == nil:
		r.restored = true
		r.importDue.Store(l.saved.format1)
		r.stats.saved(file.Size(), file.ModTime())
		r.publish(ctx)
	case ctx.Err() != nil, errors.Is(err, fs.ErrNotExist):
	case errors.Is(err, errOtherData):
		r.importDue.Store(l.saved.format1)
		r.logger.Info("The expression has changed, so this forecast starts from the history of the new one. "+
			"If it measures the same as the old one, give the old one as the setting continues", "old_expr", l.saved.expr)
	default:
		r.setAside(err)
	}
}

func (e *env) setAside(reason error) {
	store, name := e.engine.options.Store, e.config.Name
	e.stats.setAside.Add(1)
	aside, err := store.SetAside(name)
	if err != nil {
		e.stats.pinned.Store(true)
		e.logger.Error("Cannot use the checkpoint, nor move it; it stays as it is, and the models are rebuilt from the archive and the source",
			"file", store.Path(name), "reason", reason, "err", err)
		return
	}
	e.logger.Error("Cannot use the checkpoint; it has been set aside, and the models are rebuilt from the archive and the source",
		"file", store.Path(name), "moved_to", aside, "reason", reason)
}

// admitArchived fills an empty seriesSet with the series that the archive saw
// last. It stands in for a checkpoint while the source cannot name them.
func (r *seriesSet) admitArchived(ctx context.Context) {
	var listed []archive.Listing
	r.readArchive(r.archive, func(reader *archive.Reader) (err error) {
		listed, err = reader.List()
		return err
	})
	var found []untrackedSeries
	var newest time.Time
	for _, series := range listed {
		found = append(found, untrackedSeries{series.Labels, r.floor(unix(series.Seen))})
		newest = later(newest, found[len(found)-1].seen)
	}
	if newest.IsZero() || newest.After(r.due()) || ctx.Err() != nil {
		return
	}
	r.last = newest
	found = slices.DeleteFunc(found, func(s untrackedSeries) bool { return r.last.Sub(s.seen) > r.retireAfter })
	slices.SortStableFunc(found, func(a, b untrackedSeries) int { return b.seen.Compare(a.seen) })
	r.refuse(found[len(r.join(found)):])
}
