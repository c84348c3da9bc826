package engine

import (
	"context"
	"errors"
	"io/fs"
	"time"
)

// succeed takes the place of the runner that had the forecast's earlier
// settings, if any. Models pass through their saved form one by one, so a
// reload keeps exactly what a restart would, and never holds two of each.
func (r *runner) succeed(old *runner) {
	if old == nil {
		return
	}
	old.stop()
	r.stats = old.stats
	if !old.restored || !r.header(time.Time{}, 0).sameData(old.header(time.Time{}, 0)) {
		// The checkpoint stays until there is a new one, in case the change is undone.
		_ = old.close() // logged
		return
	}
	r.restored = true
	old.roster.releaseAll()
	err := r.load(r.seriesBytes <= old.seriesBytes*5/4, old.records(old.roster.snapshot(condition{}), func(m *member) {
		m.mu.Lock()
		defer m.mu.Unlock()
		old.unlearn(m)
	}))
	if err != nil {
		r.logger.Error("Cannot take over the models; relearning from history", "err", err)
		return
	}
	r.publish(context.Background())
}

// restore loads the forecast's checkpoint, or sets it aside if it cannot be trusted.
func (r *runner) restore(ctx context.Context) {
	store, name := r.engine.options.Store, r.config.Name
	var file fs.FileInfo
	err := r.load(false, func(consume func([]byte) error) (err error) {
		file, err = store.Read(name, func(record []byte) error {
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
		r.stats.saved(file.Size(), file.ModTime())
		r.publish(ctx)
	case ctx.Err() != nil, errors.Is(err, fs.ErrNotExist):
	case errors.Is(err, errOtherData):
		r.logger.Info("Relearning from history", "reason", errOtherData)
	default:
		r.setAside(err)
	}
}

func (r *runner) setAside(reason error) {
	store, name := r.engine.options.Store, r.config.Name
	r.stats.setAside.Add(1)
	aside, err := store.SetAside(name)
	if err != nil {
		r.stats.pinned.Store(true)
		r.logger.Error("Cannot use the checkpoint, nor move it; it stays as it is, and this forecast relearns from history",
			"file", store.Path(name), "reason", reason, "err", err)
		return
	}
	r.logger.Error("Cannot use the checkpoint; it has been set aside, and this forecast relearns from history",
		"file", store.Path(name), "moved_to", aside, "reason", reason)
}
