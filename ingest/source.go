// Package ingest reads series from Prometheus or from a file onto a grid of
// evenly spaced steps.
package ingest

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
)

// Grid is a run of evenly spaced times.
type Grid struct {
	Start time.Time
	Step  time.Duration
	Steps int
}

// Time returns the time of step i.
func (g Grid) Time(i int) time.Time { return g.Start.Add(time.Duration(i) * g.Step) }

// slice returns at most n steps, from step i on.
func (g Grid) slice(i, n int) Grid {
	return Grid{Start: g.Time(i), Step: g.Step, Steps: min(n, g.Steps-i)}
}

// Series has one value for each step of a Grid.
type Series struct {
	Labels labels.Labels
	// Values holds a NaN for which Absent is true where there was no sample.
	Values []float64
	// Incomplete lists the steps that lack part of their input, oldest first.
	// Values holds an ordinary NaN for them: unknown, and not absent.
	Incomplete []IncompleteStep
}

// IncompleteStep is a step whose value rests on only part of its input.
type IncompleteStep struct {
	// Index is its place in Values.
	Index int
	// Partial is what the input that is there gives, or NaN.
	Partial float64
	// Late is set while the rest may still arrive, so that reading again can help.
	Late bool
}

// Name returns the series as PromQL writes it, such as up{job="api"}. For a
// column of a file, that is its heading.
func (s Series) Name() string {
	name := s.Labels.Get(model.MetricNameLabel)
	if name != "" && s.Labels.Len() == 1 {
		return name
	}
	return name + labels.NewBuilder(s.Labels).Del(model.MetricNameLabel).Labels().String()
}

func sortSeries(series []Series) {
	slices.SortFunc(series, func(a, b Series) int { return labels.Compare(a.Labels, b.Labels) })
}

// Absent tells a step without a sample from a sample that is NaN.
func Absent(v float64) bool { return value.IsStaleNaN(v) }

// AbsentValue returns the NaN that marks a step without a sample.
func AbsentValue() float64 { return math.Float64frombits(value.StaleNaN) }

func absentValues(n int) []float64 {
	return slices.Repeat([]float64{AbsentValue()}, n)
}

// Query asks for a PromQL expression at every step of a Grid.
type Query struct {
	Expr string
	Grid Grid
	// Only, if not empty, keeps just the series with these labels. Where that
	// cannot change their values, the others are not even read.
	Only []labels.Labels
	// Tracker, if not nil, has the steps checked for missing input; see Series.Incomplete.
	Tracker *Tracker
}

// Source evaluates queries. It is safe for concurrent use.
type Source interface {
	// Read returns the whole answer, sorted by labels, or an error and nothing.
	Read(ctx context.Context, query Query) ([]Series, error)
}
