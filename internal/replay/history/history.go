// Package history reads a forecast's whole history into memory, for the commands that replay it.
package history

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// maxValues bounds series times steps, at 2 GB.
const maxValues = 250_000_000

// History starts at the first step that has a sample.
type History struct {
	Grid   ingest.Grid
	Series []ingest.Series
	// Dropped counts the series beyond the forecast's MaxSeries.
	Dropped int
}

// Grid returns the steps of a forecast's history that ends at last.
func Grid(f *config.Forecast, last time.Time) ingest.Grid {
	steps := f.History / f.Learner.Step
	return ingest.Grid{Start: last.Add(-steps * f.Learner.Step), Step: f.Learner.Step, Steps: int(steps) + 1}
}

// Read returns the history that ends at last. It fails if there is none.
func Read(ctx context.Context, source ingest.Source, f *config.Forecast, last time.Time) (History, error) {
	grid := Grid(f, last)
	kept, dropped := map[string]ingest.Series{}, map[uint64]bool{}
	first := grid.Steps
	err := ingest.ReadSlices(ctx, source, ingest.Query{Expr: f.Expr, Grid: grid, Tracker: &ingest.Tracker{}}, func(slice ingest.Grid, series []ingest.Series) error {
		offset := int(slice.Start.Sub(grid.Start) / grid.Step)
		for _, part := range series {
			key := part.Labels.String()
			if _, known := kept[key]; !known {
				if len(kept) == f.MaxSeries {
					dropped[part.Labels.Hash()] = true
					continue
				}
				if err := checkSize(len(kept)+1, grid); err != nil {
					return err
				}
				kept[key] = ingest.Series{Labels: part.Labels, Values: slices.Repeat([]float64{ingest.AbsentValue()}, grid.Steps)}
			}
			copy(kept[key].Values[offset:], part.Values)
			if i := slices.IndexFunc(part.Values, func(v float64) bool { return !ingest.Absent(v) }); i >= 0 {
				first = min(first, offset+i)
			}
		}
		return nil
	})
	if err != nil {
		return History{}, err
	}
	return History{grid, slices.Collect(maps.Values(kept)), len(dropped)}.from(first, f)
}

func checkSize(series int, grid ingest.Grid) error {
	if series*grid.Steps > maxValues {
		return fmt.Errorf("%d series of %d steps are more than the limit of %d values; lower --history or --max-series", series, grid.Steps, maxValues)
	}
	return nil
}

// from sorts the series, and drops the steps before first. It fails if none is left.
func (h History) from(first int, f *config.Forecast) (History, error) {
	if first == h.Grid.Steps {
		return History{}, fmt.Errorf("the expression has no samples in the %s before %s", model.Duration(f.History), h.Grid.Time(first-1).Format(time.RFC3339))
	}
	slices.SortFunc(h.Series, func(a, b ingest.Series) int { return labels.Compare(a.Labels, b.Labels) })
	for i := range h.Series {
		h.Series[i].Values = h.Series[i].Values[first:]
	}
	h.Grid = ingest.Grid{Start: h.Grid.Time(first), Step: h.Grid.Step, Steps: h.Grid.Steps - first}
	return h, nil
}
