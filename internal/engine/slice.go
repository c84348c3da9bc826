package engine

import (
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
)

// slice is everything that was read for a run of steps.
type slice struct {
	grid              ingest.Grid
	series            []ingest.Series // sorted by labels
	latency, replicas auxiliary
	// unreadable marks steps that were given up.
	unreadable bool
	// history is set for a read that builds new models.
	history bool
	// oldUntil ends the part of such a read that is taken in oldHistoryMode.
	oldUntil time.Time
	// outage is the newest step that came due while reads failed.
	outage time.Time
	// live is the newest step that is due, if this is a read of new steps.
	live time.Time
}

func (s *slice) end() time.Time { return s.grid.Time(s.grid.Steps - 1) }

// values returns nil if the slice lacks the series.
func (s *slice) values(series labels.Labels) []float64 { return s.of(series).Values }

// of returns the zero value if the slice lacks the series.
func (s *slice) of(series labels.Labels) ingest.Series {
	i, found := slices.BinarySearchFunc(s.series, series, func(s ingest.Series, want labels.Labels) int {
		return labels.Compare(s.Labels, want)
	})
	if !found {
		return ingest.Series{}
	}
	return s.series[i]
}

// unobserved reports whether absence at step i says nothing about load: the step
// could not be read, or Prometheus was down then and has nothing for it.
func (s *slice) unobserved(i int) bool {
	if t := s.grid.Time(i); s.unreadable || t.After(s.outage) || t.Equal(s.live) {
		return s.unreadable
	}
	return !slices.ContainsFunc(s.series, func(series ingest.Series) bool { return !ingest.Absent(series.Values[i]) })
}

// lastSeen returns the newest step at which values has a sample, or zero.
func (s *slice) lastSeen(values []float64) time.Time {
	for i, value := range slices.Backward(values) {
		if !ingest.Absent(value) {
			return s.grid.Time(i)
		}
	}
	return time.Time{}
}

// auxiliary is the answer to a second expression, such as latency, whose
// series go with those of the forecast.
type auxiliary []ingest.Series

// of returns the values of the one series that agrees with load on every label
// that both have, apart from the name, or nil if there is not exactly one.
func (c auxiliary) of(load labels.Labels) []float64 {
	var match []float64
	for _, candidate := range c {
		agrees := true
		candidate.Labels.Range(func(l labels.Label) {
			if value := load.Get(l.Name); value != "" && value != l.Value && l.Name != "__name__" {
				agrees = false
			}
		})
		if agrees && match != nil {
			return nil
		} else if agrees {
			match = candidate.Values
		}
	}
	return match
}
