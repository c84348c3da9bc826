package engine

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/promcast/promcast/internal/storage/archive"
)

// archiver writes what the series of one forecast have observed to its archive.
// It is safe for concurrent use, and does nothing without storage.
type archiver struct {
	*env
	// writing makes a flush wait for one in progress, so that all is on disk when it returns.
	writing sync.Mutex
}

// flush archives the steps that series hold. If it cannot, they are noted as
// unwritten, so that memory does not fill up while the disk is full.
func (a *archiver) flush(ctx context.Context, tracked []*trackedSeries) error {
	if a.archive == nil {
		return nil
	}
	a.writing.Lock()
	defer a.writing.Unlock()
	err := a.importIfDue(ctx)
	if err == nil {
		a.flushEvents(ctx)
	}
	entries := make([]archive.Entry, len(tracked))
	for i, m := range tracked {
		m.mu.Lock()
		entries[i], m.unarchived = archive.Entry{Labels: m.labels, Steps: m.unarchived}, archive.Buffer{}
		m.mu.Unlock()
	}
	if err == nil {
		err = a.append(ctx, entries)
	}
	for i, m := range tracked {
		if steps := &entries[i].Steps; err != nil && steps.Len() > 0 {
			first, last := steps.Span()
			m.mu.Lock()
			m.unwritten = m.unwritten.with(a.step, span{first, last})
			m.mu.Unlock()
		}
	}
	return err
}

func (a *archiver) importIfDue(ctx context.Context) error {
	if !a.importDue.Load() {
		return nil
	}
	if err := a.note(ctx, a.importFormat1(ctx)); err != nil {
		return fmt.Errorf("archiving the history of a checkpoint in format 1: %w", err)
	}
	a.importDue.Store(false)
	return nil
}

func (a *archiver) append(ctx context.Context, entries []archive.Entry) error {
	for i := range entries {
		if entries[i].Steps.Len() > 0 {
			return a.note(ctx, a.archive.Append(entries))
		}
	}
	return nil
}

// compact waits for its turn, since one compaction at a time needs least room.
func (a *archiver) compact(ctx context.Context) {
	if a.archive == nil || a.engine.compactors.acquire(ctx) != nil {
		return
	}
	defer a.engine.compactors.release()
	for _, written := range append(a.eventArchives(), a.archive) {
		damage, err := written.Compact(ctx, a.engine.retention(written))
		if a.noteDamage(damage); err != nil {
			_ = a.note(ctx, err)
		}
	}
	a.stats.archiveBytes.Store(a.archive.Size())
}

// note records the outcome of a write, and logs when writes begin to fail and when they recover.
func (a *archiver) note(ctx context.Context, err error) error {
	if ctx.Err() != nil && err != nil {
		return err
	}
	a.stats.archiveBytes.Store(a.archive.Size())
	switch failedBefore := a.stats.archiveFails.Swap(err != nil); {
	case err == nil && failedBefore:
		a.logger.Info("Writing the archive again")
	case err != nil:
		if a.stats.archiveErrors.Add(1); !failedBefore {
			a.logger.Error("Cannot write the archive; what it has is safe, and the missing steps will be read from the source again", "dir", a.archive.Dir(), "err", err)
		}
	}
	return err
}

func (e *env) noteDamage(damage error) {
	if damage == nil {
		return
	}
	if count := e.stats.archiveDamage.Add(1); count&(count-1) == 0 {
		e.logger.Error("Part of the archive cannot be read; the rest is used, and the files are kept", "err", damage)
	}
}

// readArchive reports whether read, which gets the archive as it is now, succeeded.
func (e *env) readArchive(a *archive.Archive, read func(*archive.Reader) error) bool {
	reader, err := a.Open()
	if err == nil {
		defer reader.Close()
		err = read(reader)
		e.noteDamage(reader.Damage())
	}
	e.noteDamage(err)
	return err == nil
}

// archivedUntil returns the time of the archive's newest sample.
func (e *env) archivedUntil() (newest time.Time) {
	e.readArchive(e.archive, func(reader *archive.Reader) error {
		newest = unix(reader.Newest())
		return nil
	})
	return newest
}
