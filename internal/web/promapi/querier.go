package promapi

import (
	"cmp"
	"context"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
	"github.com/prometheus/prometheus/util/annotations"
)

// querier is the storage that Prometheus's engine reads for one query.
type querier struct {
	storage.LabelQuerier // nil: the engine does not ask for labels
	request              *request
	lookback             time.Duration
	// evenSteps is set if every selector is evaluated at the steps of the query, as it is without subqueries.
	evenSteps bool
	// err is the first error, without the engine's wrapping.
	err error
}

func (q *querier) Querier(int64, int64) (storage.Querier, error) { return q, nil }
func (q *querier) Close() error                                  { return nil }

func (q *querier) Select(_ context.Context, _ bool, hints *storage.SelectHints, matchers ...*labels.Matcher) storage.SeriesSet {
	w := window{from: hints.Start, first: hints.Start, to: hints.End}
	if hints.Range == 0 {
		w.first = min(hints.Start+q.lookback.Milliseconds()-1, hints.End)
		if q.evenSteps {
			w.stride = hints.Step
		}
	}
	set := &seriesSet{querier: q}
	if q.err == nil {
		set.rest, q.err = q.request.load(matchers, w)
	}
	for i := 0; i < len(set.rest) && q.err == nil; i++ {
		q.err = checkWindows(samplesInWindows(set.rest[i].points, hints))
	}
	if q.err != nil {
		return storage.ErrSeriesSet(q.err)
	}
	return set
}

// samplesInWindows estimates how many samples a function over time reads of one series.
func samplesInWindows(points []promql.FPoint, hints *storage.SelectHints) float64 {
	if hints.Step == 0 {
		return float64(len(points))
	}
	windows := (hints.End-hints.Start-hints.Range)/hints.Step + 1
	return float64(len(points)) * float64(min(windows, hints.Range/hints.Step+1))
}

type seriesSet struct {
	*querier
	at   *track
	rest []*track
}

func (s *seriesSet) Next() bool {
	if len(s.rest) == 0 {
		return false
	}
	s.at, s.rest = s.rest[0], s.rest[1:]
	return true
}

func (s *seriesSet) At() storage.Series {
	series := promql.NewStorageSeries(promql.Series{Metric: s.at.labels, Floats: s.at.points})
	return &storage.SeriesEntry{Lset: s.at.labels, SampleIteratorFn: func(chunkenc.Iterator) chunkenc.Iterator {
		return &pacedIterator{Iterator: series.Iterator(nil), querier: s.querier}
	}}
}

func (s *seriesSet) Err() error                        { return nil }
func (s *seriesSet) Warnings() annotations.Annotations { return nil }

// pacedIterator lets other requests run while the engine evaluates.
type pacedIterator struct {
	chunkenc.Iterator
	querier *querier
	moves   int
}

func (it *pacedIterator) Err() error { return cmp.Or(it.querier.err, it.Iterator.Err()) }

func (it *pacedIterator) Next() chunkenc.ValueType {
	const movesInCheck = 128
	if it.moves++; it.moves%movesInCheck == 1 && it.querier.err == nil {
		it.querier.err = it.querier.request.Check()
	}
	if it.querier.err != nil {
		return chunkenc.ValNone
	}
	return it.Iterator.Next()
}
