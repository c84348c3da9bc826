package engine

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/query/throttle"
	"github.com/promcast/promcast/internal/replay/history"
	"github.com/promcast/promcast/internal/storage/archive"
)

const (
	// seriesInQueryRead bounds the memory that a query's read of the source holds.
	seriesInQueryRead = 500
	// trackedSteps are read ahead of those that are wanted, to learn what whole input looks like.
	trackedSteps = 30
	// stepsInCheck are taken between two looks at the clock.
	stepsInCheck = 64
)

// queries is what the queries of all forecasts share.
type queries struct {
	replays *replayCache
	// reads lets one read of the source run at a time, for a quarter of the time.
	reads *throttle.Limiter
	// peaks gives the peaks of all forecasts a quarter of a core.
	peaks *throttle.Limiter
	// listing guards listings, which follow the archives that forecasts continue.
	listing  sync.Mutex
	listings archive.Listings
}

func newQueries(memoryLimit int64) *queries {
	return &queries{
		replays: newReplayCache(memoryLimit), listings: archive.Listings{},
		reads: throttle.New(throttle.Limits{Requests: 1000, Timeout: time.Hour, Running: 1, Cores: 0.25, Burst: 2 * time.Second}),
		peaks: throttle.New(throttle.Limits{Requests: config.MaxForecasts, Timeout: time.Hour, Running: 1, Cores: 0.25, Burst: 2 * time.Second}),
	}
}

// feeding takes copies of series through the steps that those have had.
type feeding struct {
	*query
	copies []*trackedSeries
	// until is, for each copy, the last step to take.
	until []time.Time
	took  func(i int) error
	taken int
}

// feedPast brings each of copies from its last step up to until, as far as its
// series has come, and calls took after each step that is served.
func (q *query) feedPast(tracked, copies []*trackedSeries, until time.Time, took func(i int) error) error {
	f := &feeding{query: q, copies: copies, until: make([]time.Time, len(copies)), took: took}
	unarchived := make([][]archive.Sample, len(copies))
	var behind []int
	for i, m := range tracked {
		var err error
		m.mu.Lock()
		if f.until[i] = m.last; until.Before(m.last) {
			f.until[i] = until
		}
		if f.until[i].After(copies[i].last) {
			behind = append(behind, i)
			unarchived[i], err = m.unarchived.Samples()
		}
		m.mu.Unlock()
		if err != nil {
			return err
		}
	}
	if err := q.showEvents(copies, until); err != nil {
		return err
	}
	if q.archive != nil {
		return f.fromArchive(behind, unarchived)
	}
	for ; len(behind) > 0; behind = behind[min(len(behind), seriesInQueryRead):] {
		if err := f.fromSource(behind[:min(len(behind), seriesInQueryRead)]); err != nil {
			return fmt.Errorf("reading the past of forecast %q from the source: %w", q.config.Name, err)
		}
	}
	return nil
}

func (f *feeding) takeStep(i int, t time.Time, value float64, unobserved bool) error {
	if !t.After(f.copies[i].last) || t.After(f.until[i]) {
		return nil
	}
	served, err := f.observe(f.copies[i], t, value, unobserved, historyMode)
	if served && err == nil {
		err = f.took(i)
	}
	if f.taken++; err == nil && f.taken%stepsInCheck == 0 {
		err = f.Check()
	}
	return err
}

func (f *feeding) fromArchive(behind []int, unarchived [][]archive.Sample) (err error) {
	var lineage *archive.Lineage
	for _, i := range behind {
		h := archive.History{Steps: unarchived[i]}
		if len(h.Steps) == 0 || h.Steps[0].Time > f.copies[i].last.Add(f.step).Unix() {
			if lineage == nil {
				if lineage, err = f.openLineage(); err != nil {
					return fmt.Errorf("archive: %w", err)
				}
				defer func() { f.noteDamage(lineage.Close()) }()
			}
			if h, err = lineage.History(f.copies[i].labels); err != nil {
				return fmt.Errorf("archive: %w", err)
			}
			h.Merge(archive.History{Steps: unarchived[i]})
		}
		h.Hours = nil // they are older than the history
		if err := f.replayHistory(i, &h); err != nil {
			return err
		}
	}
	return nil
}

func (f *feeding) replayHistory(i int, h *archive.History) error {
	for _, s := range h.Resample(history.Sampling(f.config)) {
		if err := f.takeStep(i, unix(s.Time), s.Value, false); err != nil {
			return err
		}
	}
	return f.Check()
}

// openLineage first waits for a write in progress, whose steps are neither with their series nor on disk.
func (f *feeding) openLineage() (lineage *archive.Lineage, err error) {
	shared := f.engine.queries
	err = f.Wait(func() (err error) {
		if r := f.engine.runnerOf(f.config.Name); r != nil {
			r.archiver.awaitFlush()
		}
		shared.listing.Lock()
		defer shared.listing.Unlock()
		lineage, err = archive.OpenLineage(f.archives(), labelsOf(f.published.Load().tracked), shared.listings)
		return err
	})
	if err != nil && lineage != nil {
		f.noteDamage(lineage.Close())
	}
	return lineage, err
}

func (a *archiver) awaitFlush() {
	a.writing.Lock()
	defer a.writing.Unlock()
}

func (f *feeding) fromSource(behind []int) error {
	read := ingest.Query{Expr: f.config.Expr, Tracker: &ingest.Tracker{}}
	first, last := f.last, time.Time{}
	for _, i := range behind {
		read.Only, last = append(read.Only, f.copies[i].labels), later(last, f.until[i])
		if f.copies[i].last.Before(first) {
			first = f.copies[i].last
		}
	}
	first = later(first.Add(-trackedSteps*f.step), f.historyStart(f.last))
	read.Grid = ingest.Grid{Start: first, Step: f.step, Steps: f.stepsFrom(first, last)}
	return ingest.ReadSlices(f.Context(), f, read, func(grid ingest.Grid, series []ingest.Series) error {
		s := &slice{grid: grid, series: series}
		for _, i := range behind {
			own := s.of(f.copies[i].labels)
			for j := range grid.Steps {
				if err := f.takeStep(i, grid.Time(j), at(own.Values, j), isIncomplete(own, j)); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// Read implements ingest.Source, outside the query's turn at the CPU and in the lane of history.
func (f *feeding) Read(ctx context.Context, read ingest.Query) (series []ingest.Series, err error) {
	err = f.Wait(func() error {
		ticket, err := f.engine.queries.reads.Admit(ctx)
		if err != nil {
			return err
		}
		defer ticket.Release()
		return ticket.Run(func() (err error) {
			series, _, err = f.engine.upstream.Load().read(ctx, read, bulkLane, f.quota)
			return err
		})
	})
	return series, err
}
