// Package eventlog remembers when the expression of an event was true, and for
// which series. It serves serve, backtest and simulate alike.
package eventlog

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// The limits of one expression. Past them, its older half is forgotten.
const (
	mostSeries = 10_000
	mostRuns   = 500_000
)

// run is the steps from first to last, in Unix seconds.
type run struct{ first, last int64 }

// runs is sorted, and no two touch.
type runs []run

// from returns the runs that end at or after a time.
func (r runs) from(t int64) runs {
	i, _ := slices.BinarySearchFunc(r, t, func(r run, t int64) int { return cmp.Compare(r.last, t) })
	return r[i:]
}

func (r runs) overlap(first, last int64) bool {
	later := r.from(first)
	return len(later) > 0 && later[0].first <= last
}

func (r runs) with(added run, step int64) runs {
	i := len(r) - len(r.from(added.first-step))
	j := i
	for ; j < len(r) && r[j].first <= added.last+step; j++ {
		added = run{min(added.first, r[j].first), max(added.last, r[j].last)}
	}
	return slices.Replace(r, i, j, added)
}

// track is one series of an expression.
type track struct {
	labels         labels.Labels // without the metric's name
	on, unarchived runs
}

// goesWith reports whether a series agrees with the track on every label that both have.
func (t *track) goesWith(series labels.Labels) bool {
	agrees := true
	t.labels.Range(func(l labels.Label) {
		if value := series.Get(l.Name); value != "" && value != l.Value {
			agrees = false
		}
	})
	return agrees
}

// Signal is the past of one expression. It is safe for concurrent use.
type Signal struct {
	Expr string
	step int64

	mutex  sync.RWMutex
	tracks map[string]*track
	runs   int // in all tracks
}

// Set holds the signals of a forecast's events.
type Set []*Signal

// New returns signals that have never been on.
func New(f *config.Forecast) (set Set) {
	for _, expr := range f.EventExprs() {
		set = append(set, &Signal{Expr: expr, step: int64(f.Learner.Step / time.Second), tracks: map[string]*track{}})
	}
	return set
}

// Watcher is what forecast.Series.WatchSignals takes. It is nil if no signal is ever on.
type Watcher func(expr string, t time.Time) bool

// Of returns the Watcher for the steps of a series from first to last, as far as they have been read.
func (set Set) Of(series labels.Labels, first, last time.Time) Watcher {
	var on map[string]runs
	for _, s := range set {
		if found := s.runsOf(series, first.Unix(), last.Unix()); len(found) > 0 {
			if on == nil {
				on = map[string]runs{}
			}
			on[s.Expr] = found
		}
	}
	if on == nil {
		return nil
	}
	return func(expr string, t time.Time) bool { return on[expr].overlap(t.Unix(), t.Unix()) }
}

// On is Of for the steps of a grid.
func (set Set) On(series labels.Labels, grid ingest.Grid) Watcher {
	return set.Of(series, grid.Start, grid.Time(grid.Steps-1))
}

func (s *Signal) runsOf(series labels.Labels, first, last int64) (found runs) {
	s.mutex.RLock()
	defer s.mutex.RUnlock()
	for _, t := range s.tracks {
		if !t.on.overlap(first, last) || !t.goesWith(series) {
			continue
		}
		for _, r := range t.on.from(first) {
			if r.first > last {
				break
			}
			found = found.with(r, s.step)
		}
	}
	return found
}

// IsOn reports whether a value of an event's expression says that it is running.
func IsOn(value float64) bool { return value != 0 && !math.IsNaN(value) }

// Read asks a source for some steps. gained, if set, gets those at which the
// signal was not known to be on. Nothing else may use it meanwhile.
func (s *Signal) Read(ctx context.Context, source ingest.Source, grid ingest.Grid, gained *Signal) error {
	return ingest.ReadSlices(ctx, source, ingest.Query{Expr: s.Expr, Grid: grid}, func(slice ingest.Grid, all []ingest.Series) error {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		for _, series := range all {
			var t *track
			for i, value := range series.Values {
				if !IsOn(value) {
					continue
				}
				if t == nil {
					t = s.track(series.Labels)
				}
				if step := slice.Time(i).Unix(); !t.on.overlap(step, step) {
					s.add(t, run{step, step})
					t.unarchived = t.unarchived.with(run{step, step}, s.step)
					if gained != nil {
						gained.add(gained.track(t.labels), run{step, step})
					}
				}
			}
		}
		return s.trim()
	})
}

// Blank returns a Signal of the same expression that has never been on.
func (s *Signal) Blank() *Signal {
	return &Signal{Expr: s.Expr, step: s.step, tracks: map[string]*track{}}
}

// Hold keeps on, up to the step last, what was on at the step since. It stands in for steps that cannot be read.
func (s *Signal) Hold(since, last time.Time) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, t := range s.tracks {
		if t.on.overlap(since.Unix(), since.Unix()) && last.After(since) {
			s.add(t, run{since.Unix(), last.Unix()})
			t.unarchived = t.unarchived.with(run{since.Unix(), last.Unix()}, s.step)
		}
	}
}

func (s *Signal) track(series labels.Labels) *track {
	series = labels.NewBuilder(series).Del(model.MetricNameLabel).Labels()
	key := series.String()
	if s.tracks[key] == nil {
		s.tracks[key] = &track{labels: series}
	}
	return s.tracks[key]
}

func (s *Signal) add(t *track, r run) {
	s.runs -= len(t.on)
	t.on = t.on.with(r, s.step)
	s.runs += len(t.on)
}

// trim keeps the signal within its limits, or empties it and says why.
func (s *Signal) trim() error {
	for len(s.tracks) > mostSeries || s.runs > mostRuns {
		ends := make([]int64, 0, s.runs)
		for _, t := range s.tracks {
			for _, r := range t.on {
				ends = append(ends, r.last)
			}
		}
		slices.Sort(ends)
		middle := ends[len(ends)/2]
		if s.forget(middle + 1); middle == ends[len(ends)-1] {
			return fmt.Errorf("it is true for too many series at once; the limit is %d, so aggregate it", mostSeries)
		}
	}
	return nil
}

func (s *Signal) forget(before int64) {
	s.runs = 0
	for key, t := range s.tracks {
		t.on, t.unarchived = slices.Clone(t.on.from(before)), slices.Clone(t.unarchived.from(before))
		if s.runs += len(t.on); len(t.on) == 0 {
			delete(s.tracks, key)
		}
	}
}
