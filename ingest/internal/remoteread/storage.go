package remoteread

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/promcast/promcast/ingest/internal/completeness"
)

// Storage is a storage.Queryable for one evaluation, whose selectors share the client's limits.
type Storage struct {
	client   *Client
	margin   int64
	spent    usage
	selected map[string][]*series
	// density is in samples a millisecond.
	density float64
	err     error
}

// NewStorage returns a Storage that has read nothing yet. It reads each selector from margin before the time that is asked for.
func (c *Client) NewStorage(margin time.Duration) *Storage {
	return &Storage{client: c, margin: margin.Milliseconds(), selected: map[string][]*series{}}
}

// Err returns the first failure to read, without the engine's wrapping.
func (s *Storage) Err() error { return s.err }

// SamplesPer returns how many raw samples were read for each period of that length.
func (s *Storage) SamplesPer(period time.Duration) float64 {
	return s.density * float64(period.Milliseconds())
}

// Querier implements storage.Queryable. The hints of each selector have its exact range.
func (s *Storage) Querier(_, _ int64) (storage.Querier, error) {
	return querier{LabelQuerier: storage.NoopQuerier(), storage: s}, nil
}

// read fetches a selector once, however often the expression has it.
func (s *Storage) read(ctx context.Context, within span, matchers []*labels.Matcher) ([]*series, error) {
	key := fmt.Sprint(within, matchers)
	if all, ok := s.selected[key]; ok || s.err != nil {
		return all, s.err
	}
	before := s.spent.samples
	pieces, err := s.client.fetchWhole(ctx, within, &s.spent, newSelector(matchers))
	if err != nil {
		s.err = err
		return nil, err
	}
	s.density += float64(s.spent.samples-before) / float64(within.to-within.from+1)
	s.selected[key] = join(pieces)
	return s.selected[key], nil
}

// Select reads raw series outside the engine, and reports whether all are floats.
func (s *Storage) Select(ctx context.Context, from, to int64, matchers ...*labels.Matcher) (raw []completeness.Raw, floats bool, err error) {
	all, err := s.read(ctx, span{from - s.margin, to}, matchers)
	return Selected(&seriesSet{all: all}), !slices.ContainsFunc(all, func(s *series) bool { return len(s.histograms) > 0 }), err
}

// Selected returns the raw series of a set that a Storage gave to the engine.
func Selected(set storage.SeriesSet) []completeness.Raw {
	own, ok := set.(*seriesSet)
	if !ok {
		return nil
	}
	raw := make([]completeness.Raw, len(own.all))
	for i, s := range own.all {
		raw[i] = completeness.Raw{Labels: s.labels, Times: s.times, Values: s.values}
	}
	return raw
}

type querier struct {
	storage.LabelQuerier
	storage *Storage
}

func (q querier) Select(ctx context.Context, _ bool, hints *storage.SelectHints, matchers ...*labels.Matcher) storage.SeriesSet {
	all, err := q.storage.read(ctx, span{hints.Start - q.storage.margin, hints.End}, matchers)
	if err != nil {
		return storage.ErrSeriesSet(err)
	}
	return &seriesSet{all: all}
}

type seriesSet struct {
	all   []*series
	taken int
}

func (s *seriesSet) Next() bool {
	s.taken++
	return s.taken <= len(s.all)
}

func (s *seriesSet) At() storage.Series              { return s.all[s.taken-1] }
func (*seriesSet) Err() error                        { return nil }
func (*seriesSet) Warnings() annotations.Annotations { return nil }
