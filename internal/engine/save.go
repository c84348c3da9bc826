package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"
)

// longestUnarchived bounds how long a step waits in memory, however seldom checkpoints are written.
const longestUnarchived = 15 * time.Minute

// saver writes the checkpoints of one forecast, each after the steps that it has seen have been archived.
type saver struct {
	*archiver
	learnt chan struct{}
}

func newSaver(a *archiver) *saver { return &saver{archiver: a, learnt: make(chan struct{}, 1)} }

// run also saves as soon as history has been learnt, which is the costliest thing to lose.
func (s *saver) run(ctx context.Context) {
	interval := s.engine.options.CheckpointInterval
	flushes := (interval-1)/longestUnarchived + 1 // for each checkpoint
	ticker := time.NewTicker(interval / flushes)
	defer ticker.Stop()
	for ticks := time.Duration(0); ; {
		checkpointIsDue := true
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			ticks++
			checkpointIsDue = ticks%flushes == 0
		case <-s.learnt:
		}
		if s.engine.writers.acquire(ctx) != nil {
			return
		}
		// Errors are logged and counted; the forecast goes on.
		from := s.published.Load()
		if checkpointIsDue {
			_ = s.save(ctx, from)
		} else {
			_ = s.flush(ctx, from.tracked)
		}
		s.engine.writers.release()
		if !from.view.Loading {
			s.compact(ctx)
		}
	}
}

// save streams series to the store while they go on stepping. Each record says
// which step it had reached.
func (s *saver) save(ctx context.Context, from *snapshot) error {
	if from.view.Loading || len(from.tracked) == 0 {
		return nil // a mistyped expression must not cost the checkpoint of the right one
	}
	size, err := int64(0), s.flush(ctx, from.tracked)
	if !s.importDue.Load() {
		size, err = s.write(ctx, from) // it lists the steps that could not be archived
	}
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
