package engine

import (
	"context"
	"slices"
	"sync"
	"time"
	"weak"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

// docs/capacity.md states these.
const (
	peakRefit   = 6 * time.Hour
	peakRefresh = time.Hour
	peakRetry   = 5 * time.Minute
	// peakBytes is set aside for a peak model.
	peakBytes = 32_000
	// peaksAtOnce bounds the series whose history is in memory.
	peaksAtOnce = seriesInQueryRead
)

// peakTable keeps the peaks of a forecast that has the setting up to date.
type peakTable struct {
	env     *env
	stepped chan struct{}
	pending []view.Peak
	// entries has a *peakEntry by the hash of its labels.
	entries sync.Map
}

// peakEntry never changes once it is in a table.
type peakEntry struct {
	labels labels.Labels
	model  *forecast.PeakModel // nil until its history has been read
	peaks  []view.Peak
	// beside is the model that the series had then. Another one has learnt another history.
	beside             weak.Pointer[forecast.Series]
	refitAt, refreshAt time.Time
}

// newPeakTable returns nil for a forecast without peaks.
func newPeakTable(e *env) *peakTable {
	if len(e.config.Peaks) == 0 {
		return nil
	}
	return &peakTable{env: e, stepped: make(chan struct{}, 1), pending: e.unknownPeaks(view.ErrPeakPending)}
}

func (p *plan) unknownPeaks(why error) []view.Peak {
	return slices.Repeat([]view.Peak{{Unknown: why}}, len(p.config.Peaks))
}

// inherit serves the peaks from before a reload until they have been computed anew.
func (t *peakTable) inherit(old *peakTable) {
	if t == nil || old == nil {
		return
	}
	before, now := old.env.config, t.env.config
	if before.Expr != now.Expr || !slices.Equal(before.Peaks, now.Peaks) || !slices.Equal(before.Quantiles, now.Quantiles) {
		return
	}
	for key, value := range old.entries.Range {
		entry := *value.(*peakEntry)
		entry.refitAt = time.Time{}
		t.entries.Store(key, &entry)
	}
}

// entry returns nil if there is none, or no table.
func (t *peakTable) entry(series labels.Labels) *peakEntry {
	if t != nil {
		if value, found := t.entries.Load(series.Hash()); found && labels.Equal(value.(*peakEntry).labels, series) {
			return value.(*peakEntry)
		}
	}
	return nil
}

// PeaksOf implements view.PeakTable.
func (t *peakTable) PeaksOf(s *view.Series) []view.Peak {
	entry := t.entry(s.Labels)
	if entry == nil {
		return t.pending
	}
	peaks := slices.Clone(entry.peaks)
	for i := range peaks {
		peaks[i].Values = atLeastLive(peaks[i].Values, s)
	}
	return peaks
}

// atLeastLive raises peaks to a load that is here and expected to stay, which a model of whole days has not seen yet.
func atLeastLive(peaks []float64, s *view.Series) []float64 {
	if len(s.Horizons) == 0 || s.Suspect {
		return peaks
	}
	live, raised := min(s.Observed, s.Horizons[0].Value), slices.Clone(peaks)
	for i := range raised {
		if live > raised[i] {
			raised[i] = live
		}
	}
	return raised
}

func (t *peakTable) run(ctx context.Context) {
	for ctx.Err() == nil {
		published := t.env.published.Load()
		for series := range slices.Chunk(published.view.Series, peaksAtOnce) {
			// It fails only when the runner stops, or after an hour. What is left is due next time.
			_ = t.update(ctx, series)
		}
		for key, value := range t.entries.Range {
			if _, found := find(published.tracked, value.(*peakEntry).labels); !found && !published.view.Loading {
				t.entries.Delete(key)
			}
		}
		select {
		case <-ctx.Done():
		case <-t.stepped:
		case <-time.After(peakRetry):
		}
	}
}

// update does what is due for some series, within the share of the CPU that all peaks have.
func (t *peakTable) update(ctx context.Context, series []*view.Series) error {
	ticket, err := t.env.engine.queries.peaks.Admit(ctx)
	if err != nil {
		return err
	}
	defer ticket.Release()
	return ticket.Run(func() error {
		published, now := t.env.published.Load(), t.env.engine.options.Now()
		q := &query{env: t.env, Pacer: ticket, last: published.last}
		var besides []weak.Pointer[forecast.Series]
		for _, s := range series {
			i, found := find(published.tracked, s.Labels)
			if !found {
				continue
			}
			m := published.tracked[i]
			m.mu.Lock()
			hasModel, beside := m.model != nil, weak.Make(m.model)
			m.mu.Unlock()
			switch entry := t.entry(s.Labels); {
			case !hasModel:
			case entry == nil || entry.beside != beside || isDue(entry.refitAt, now, peakRefit):
				q.tracked, besides = append(q.tracked, m), append(besides, beside)
			case entry.model != nil && isDue(entry.refreshAt, now, peakRefresh):
				t.store(*entry, now)
			}
			if err := q.Check(); err != nil {
				return err
			}
		}
		if len(q.tracked) == 0 {
			return nil
		}
		return q.fitPeaks(func(i int, model *forecast.PeakModel, err error) {
			entry := peakEntry{labels: q.tracked[i].labels, model: model, beside: besides[i], refitAt: now.Add(peakRefit)}
			if err != nil {
				if i == 0 {
					t.env.logger.Warn("Peaks are not up to date; trying again", "in", peakRetry, "err", err)
				}
				entry.refitAt, entry.peaks = now.Add(peakRetry), t.env.unknownPeaks(err)
				if old := t.entry(entry.labels); old != nil {
					entry.model = old.model
				}
			}
			t.store(entry, now)
		})
	})
}

// isDue also holds if the clock has been set back.
func isDue(at, now time.Time, interval time.Duration) bool {
	return !now.Before(at) || at.Sub(now) > interval
}

// store computes the peaks of the windows that begin now.
func (t *peakTable) store(entry peakEntry, now time.Time) {
	if config := t.env.config; entry.model != nil {
		entry.peaks, entry.refreshAt = make([]view.Peak, len(config.Peaks)), now.Add(peakRefresh)
		for i, window := range config.Peaks {
			entry.peaks[i] = peakOf(entry.model, now, window, config.PeakQuantiles())
		}
	}
	t.entries.Store(entry.labels.Hash(), &entry)
}

func peakOf(model *forecast.PeakModel, from time.Time, window time.Duration, quantiles []float64) (p view.Peak) {
	p.Unknown = safely(func() (err error) {
		p.Values, err = model.Peak(from, window, quantiles)
		return err
	})
	return p
}
