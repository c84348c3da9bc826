package incident

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"time"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/checkpoint"
)

const (
	// pollInterval is the shortest step.
	pollInterval = time.Second
	// The log is saved soon after an anomaly begins or ends, and seldom while one only goes on.
	saveTransitionsAfter = 5 * time.Second
	saveChangesAfter     = 5 * time.Minute
)

// Watcher keeps a Log up to date, and on disk.
type Watcher struct {
	Log
	store  *checkpoint.Store
	logger *slog.Logger

	savedChanges, savedTransitions int
	triedAt                        time.Time
	failing                        bool
}

// NewWatcher reads the past incidents from store, which may be nil. A file that cannot be used is set aside.
func NewWatcher(store *checkpoint.Store, logger *slog.Logger) *Watcher {
	w := &Watcher{store: store, logger: logger}
	if store == nil {
		return w
	}
	err := w.load(store)
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		w.savedChanges, w.savedTransitions = w.changes, w.transitions
		return w
	}
	aside, moveErr := store.SetAside(fileName)
	if moveErr != nil {
		w.store = nil // or the next save would replace it
		logger.Error("The file of past incidents can be neither read nor moved; new incidents will not be saved", "err", errors.Join(err, moveErr))
		return w
	}
	logger.Warn("Set aside the file of past incidents", "err", err, "path", aside, "anomalies_read", len(w.anomalies))
	return w
}

// Run watches the board until ctx ends, and then saves the log.
func (w *Watcher) Run(ctx context.Context, board view.Board) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		now := time.Now()
		w.Update(board.Forecasts(), now)
		waited, stopping := now.Sub(w.triedAt), ctx.Err() != nil
		if w.transitions != w.savedTransitions && waited >= saveTransitionsAfter || w.changes != w.savedChanges && (stopping || waited >= saveChangesAfter) {
			w.persist(now)
		}
		if stopping {
			return
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

func (w *Watcher) persist(now time.Time) {
	if w.store == nil {
		return
	}
	err := w.save(w.store)
	if err == nil {
		w.savedChanges, w.savedTransitions = w.changes, w.transitions
	} else if !w.failing {
		w.logger.Error("Cannot save the incidents; trying again", "err", err)
	}
	w.triedAt, w.failing = now, err != nil
}
