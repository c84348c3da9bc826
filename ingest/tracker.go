package ingest

import (
	"math"
	"slices"
	"sync"

	"github.com/promcast/promcast/ingest/internal/completeness"
)

// LongestIncomplete is how long one loss of input can make steps incomplete.
// A new Tracker knows of all that last into a step once it has read that far back.
const LongestIncomplete = completeness.Memory

// Tracker has a Source check steps for missing input, and remembers what has
// gone missing from one read to the next. Use one for each expression and step,
// and read with it in the order of time; steps may be read again. Its zero value is ready for use.
type Tracker struct {
	mutex sync.Mutex
	state completeness.Tracker
}

func (a *answer) millisecondGrid() completeness.Grid {
	return completeness.Grid{Start: a.grid.Start.UnixMilli(), Step: a.grid.Step.Milliseconds(), Steps: a.grid.Steps}
}

func (a *answer) asRows() []completeness.Row {
	rows := make([]completeness.Row, len(a.series))
	for i, series := range a.series {
		rows[i] = completeness.Row{Labels: series.Labels, Values: series.Values}
	}
	return rows
}

// check has the answer judged, and makes its incomplete steps unknown.
func (a *answer) check(judge func(*completeness.Tracker, completeness.Grid, []completeness.Row) error) error {
	a.tracker.mutex.Lock()
	defer a.tracker.mutex.Unlock()
	grid := a.millisecondGrid()
	for _, series := range a.tracker.state.Watched(grid) {
		if _, err := a.row(series); err != nil {
			return err
		}
	}
	rows := a.asRows()
	if err := judge(&a.tracker.state, grid, rows); err != nil {
		return err
	}
	for n, row := range rows {
		series := &a.series[n]
		for i, verdict := range row.Verdicts {
			if verdict == completeness.Complete {
				continue
			}
			step := IncompleteStep{Index: i, Partial: series.Values[i], Late: verdict == completeness.Late}
			if series.Values[i] = math.NaN(); Absent(step.Partial) {
				step.Partial = math.NaN()
			}
			series.Incomplete = append(series.Incomplete, step)
		}
	}
	return nil
}

// withoutFirstStep also drops the series that have nothing in the other steps.
func withoutFirstStep(all []Series) []Series {
	for n := range all {
		series := &all[n]
		series.Values = series.Values[1:]
		for i := range series.Incomplete {
			series.Incomplete[i].Index--
		}
		series.Incomplete = slices.DeleteFunc(series.Incomplete, func(step IncompleteStep) bool { return step.Index < 0 })
	}
	return slices.DeleteFunc(all, func(series Series) bool {
		return !slices.ContainsFunc(series.Values, func(v float64) bool { return !Absent(v) })
	})
}
