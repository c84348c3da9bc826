package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"
)

// saver writes the checkpoints of one forecast.
type saver struct {
	*env
	learnt chan struct{}
}

func newSaver(e *env) *saver { return &saver{env: e, learnt: make(chan struct{}, 1)} }

// run also saves as soon as history has been learnt, which is the costliest thing to lose.
func (s *saver) run(ctx context.Context) {
	ticker := time.NewTicker(s.engine.options.CheckpointInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-s.learnt:
		}
		if s.engine.writers.acquire(ctx) != nil {
			return
		}
		_ = s.save(ctx, s.published.Load()) // logged and counted; the forecast goes on
		s.engine.writers.release()
	}
}

// save streams members to the store while they go on stepping. Each record says
// which step it had reached.
func (s *saver) save(ctx context.Context, from *snapshot) error {
	if from.view.Loading || len(from.members) == 0 {
		return nil // a mistyped expression must not cost the checkpoint of the right one
	}
	size, err := s.write(ctx, from)
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		s.stats.saveErrors.Add(1)
		s.stats.saveFails.Store(true)
		s.logger.Error("Cannot write the checkpoint; the previous one stands", "err", err)
		return fmt.Errorf("checkpoint of forecast %q: %w", s.config.Name, err)
	}
	s.stats.saved(size, s.engine.options.Now())
	return nil
}

func (s *saver) write(ctx context.Context, from *snapshot) (int64, error) {
	store, name := s.engine.options.Store, s.config.Name
	if s.stats.pinned.Load() {
		if _, err := store.SetAside(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return 0, fmt.Errorf("an unusable checkpoint is in the way: %w", err)
		}
		s.stats.pinned.Store(false)
	}
	return store.Write(name, func(put func([]byte) error) error {
		return s.records(from, nil)(func(record []byte) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return put(record)
		})
	})
}
