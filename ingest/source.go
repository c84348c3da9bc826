// Package ingest reads series from Prometheus or from a file onto a grid of
// evenly spaced steps.
package ingest

import (
	"context"
	"math"
	"time"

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

// Series has one value for each step of a Grid.
type Series struct {
	Labels labels.Labels
	// Values holds a NaN for which Absent is true where there was no sample.
	Values []float64
}

// Absent tells a step without a sample from a sample that is NaN.
func Absent(v float64) bool { return value.IsStaleNaN(v) }

// AbsentValue returns the NaN that marks a step without a sample.
func AbsentValue() float64 { return math.Float64frombits(value.StaleNaN) }

// Query asks for a PromQL expression at every step of a Grid.
type Query struct {
	Expr string
	Grid Grid
}

// Source evaluates queries. It is safe for concurrent use.
type Source interface {
	// Read returns the whole answer, sorted by labels, or an error and nothing.
	Read(ctx context.Context, query Query) ([]Series, error)
}
