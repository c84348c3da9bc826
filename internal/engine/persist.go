package engine

import (
	"context"
	"errors"
	"fmt"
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
	old.release(len(old.members))
	err := r.load(r.seriesBytes <= old.seriesBytes*5/4, old.records(old.current(), func(m *member) {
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

// saveOnTimer also saves as soon as history has been learnt, which is the costliest thing to lose.
func (r *runner) saveOnTimer(ctx context.Context) {
	ticker := time.NewTicker(r.engine.options.CheckpointInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-r.loaded:
		}
		if r.engine.writers.acquire(ctx) != nil {
			return
		}
		_ = r.save(ctx, r.published.Load()) // logged and counted; the forecast goes on
		r.engine.writers.release()
	}
}

// save streams members to the store while they go on stepping. Each record says
// which step it had reached.
func (r *runner) save(ctx context.Context, s *snapshot) error {
	if s.view.Loading || len(s.members) == 0 {
		return nil // a mistyped expression must not cost the checkpoint of the right one
	}
	size, err := r.write(ctx, s)
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		r.stats.saveErrors.Add(1)
		r.stats.saveFails.Store(true)
		r.logger.Error("Cannot write the checkpoint; the previous one stands", "err", err)
		return fmt.Errorf("checkpoint of forecast %q: %w", r.config.Name, err)
	}
	r.stats.saved(size, r.engine.options.Now())
	return nil
}

func (r *runner) write(ctx context.Context, s *snapshot) (int64, error) {
	store, name := r.engine.options.Store, r.config.Name
	if r.stats.pinned.Load() {
		if _, err := store.SetAside(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return 0, fmt.Errorf("an unusable checkpoint is in the way: %w", err)
		}
		r.stats.pinned.Store(false)
	}
	return store.Write(name, func(put func([]byte) error) error {
		return r.records(s, nil)(func(record []byte) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return put(record)
		})
	})
}
