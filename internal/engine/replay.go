package engine

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/replay/history"
	"github.com/promcast/promcast/internal/storage/archive"
)

// replayArchive steps each rebuilt series through what is archived of it.
// After an error it can be called again, and goes on with the rest.
func (l *rebuild) replayArchive(ctx context.Context) error {
	if err := l.archiver.flush(ctx, l.all); err != nil && l.importDue.Load() && !l.online {
		return err
	}
	lineage, err := archive.OpenLineage(l.archives(), labelsOf(l.all), l.listings)
	if err != nil {
		return err
	}
	defer func() { l.noteDamage(lineage.Close()) }()
	if len(l.continued) > 0 && lineage.Continued() == 0 {
		l.logger.Warn("The setting continues finds no history: no archive has those expressions, or their labels do not match", "continues", l.config.Continues)
	}
	var failed atomic.Pointer[error]
	l.eachTracked(ctx, l.rebuilt, l.engine.replayers, func(m *trackedSeries) error {
		if m.model == nil || !m.last.IsZero() {
			return nil
		}
		h, err := lineage.History(m.labels)
		if err != nil {
			failed.Store(&err)
			return nil
		}
		return l.replay(m, &h)
	})
	if err := failed.Load(); err != nil {
		return fmt.Errorf("archive: %w", *err)
	}
	return nil
}

func (l *rebuild) replay(m *trackedSeries, h *archive.History) error {
	steps := h.Resample(history.Sampling(l.config))
	oldest, last := l.last.Add(-max(l.engine.options.Retention, l.config.History)).Unix(), l.last.Unix()
	steps = slices.DeleteFunc(steps, func(s archive.Sample) bool { return s.Time < oldest || s.Time > last })
	// The source may have a series by now that it lacked at the last steps.
	for l.online && len(steps) > 0 && ingest.Absent(steps[len(steps)-1].Value) {
		steps = steps[:len(steps)-1]
	}
	if len(steps) == 0 {
		return nil
	}
	if !m.refilled {
		m.unread = l.holes(h.Steps, steps[len(steps)-1].Time)
	}
	l.watchEvents(m, unix(oldest), l.last)
	fullFrom, oldUntil := h.FullFrom(), l.oldUntil().Unix()
	for _, s := range steps {
		stepMode := historyMode
		if s.Time < fullFrom {
			stepMode = thinnedMode
		} else if s.Time < oldUntil {
			stepMode = oldHistoryMode
		}
		if _, err := l.observe(m, unix(s.Time), s.Value, false, stepMode); err != nil {
			return err
		}
	}
	return nil
}

// holes returns the steps of the history, up to last, that were never read.
func (l *rebuild) holes(read []archive.Sample, last int64) spans {
	step, next := int64(l.step/time.Second), l.historyStart(l.last).Unix()
	var holes []span
	for _, s := range read {
		if s.Time >= next && s.Time <= last && s.Time%step == 0 {
			if s.Time > next {
				holes = append(holes, span{next, s.Time - step})
			}
			next = s.Time + step
		}
	}
	return spans(nil).with(l.step, append(holes, span{next, last})...)
}
