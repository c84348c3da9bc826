package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/replay/history"
	"github.com/promcast/promcast/internal/storage/archive"
)

// hourly sums up samples, which come oldest first.
type hourly struct {
	hours []forecast.Hour
	count float64
}

func (h *hourly) add(t time.Time, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return
	}
	if start := t.Truncate(time.Hour); len(h.hours) == 0 || start.After(h.hours[len(h.hours)-1].Start) {
		h.hours, h.count = append(h.hours, forecast.Hour{Start: start, High: value}), 0
	}
	hour := &h.hours[len(h.hours)-1]
	h.count++
	hour.Mean, hour.High = hour.Mean+(value/h.count-hour.Mean/h.count), max(hour.High, value)
}

// fitPeaks gives each of the query's series a peak model, or the reason why it has none.
// It fails only as the Pacer does.
func (q *query) fitPeaks(fitted func(i int, model *forecast.PeakModel, err error)) error {
	read := q.hoursFromSource
	if q.archive != nil {
		read = q.hoursFromArchive
	}
	done := 0
	err := read(func(hours []forecast.Hour, err error) error {
		var model *forecast.PeakModel
		if err == nil {
			err = safely(func() error {
				forecaster, err := q.forecasters.For(q.tracked[done].labels)
				if err == nil {
					model = forecaster.FitPeaks(hours)
				}
				return err
			})
		}
		if err != nil {
			err = fmt.Errorf("%w: %w", view.ErrPeakUnreadable, err)
		}
		fitted(done, model, err)
		done++
		return q.Check()
	})
	if stopped := q.Check(); stopped != nil {
		return stopped
	}
	for ; done < len(q.tracked); done++ {
		fitted(done, nil, fmt.Errorf("%w: %w", view.ErrPeakUnreadable, err))
	}
	return nil
}

// hoursFromSource visits the series in order.
func (q *query) hoursFromSource(visit func([]forecast.Hour, error) error) error {
	for tracked := range slices.Chunk(q.tracked, seriesInQueryRead) {
		copies, sums := make([]*trackedSeries, len(tracked)), make([]hourly, len(tracked))
		for i, m := range tracked {
			copies[i] = &trackedSeries{labels: m.labels, last: q.historyStart(q.last).Add(-q.step), result: q.blank}
		}
		err := q.feedPast(tracked, copies, q.last, func(i int) error {
			sums[i].add(copies[i].result.Time, copies[i].result.Observed)
			return nil
		})
		for i := 0; i < len(sums) && err == nil; i++ {
			err = visit(sums[i].hours, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// hoursFromArchive visits the series in order.
func (q *query) hoursFromArchive(visit func([]forecast.Hour, error) error) error {
	// These come first: steps that are written meanwhile are then found twice, rather than never.
	unarchived, errs := make([][]archive.Sample, len(q.tracked)), make([]error, len(q.tracked))
	for i, m := range q.tracked {
		m.mu.Lock()
		unarchived[i], errs[i] = m.unarchived.Samples()
		m.mu.Unlock()
	}
	lineage, err := (&feeding{query: q}).openLineage()
	if err != nil {
		return err
	}
	defer func() { q.noteDamage(lineage.Close()) }()
	for i, m := range q.tracked {
		h, err := lineage.History(m.labels)
		h.Merge(archive.History{Steps: unarchived[i]})
		unarchived[i] = nil
		if err := visit(q.hoursOf(&h), cmp.Or(errs[i], err)); err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) hoursOf(h *archive.History) []forecast.Hour {
	var sums hourly
	for _, hour := range h.Hours {
		switch {
		case !p.config.AbsentIsZero || hour.Absent == 0:
		case math.IsNaN(hour.Mean):
			hour.Mean, hour.High = 0, 0
		default:
			hour.Mean, hour.High = hour.Mean*(1-hour.Absent), max(hour.High, 0)
		}
		sums.hours = append(sums.hours, forecast.Hour{Start: unix(hour.Start), Mean: hour.Mean, High: hour.High})
	}
	fullFrom := h.FullFrom()
	h.Hours = nil
	for _, s := range h.Resample(history.Sampling(p.config)) {
		if p.config.AbsentIsZero && ingest.Absent(s.Value) {
			s.Value = 0
		}
		if s.Time >= fullFrom {
			sums.add(unix(s.Time), s.Value)
		}
	}
	return sums.hours
}
