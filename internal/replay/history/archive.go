package history

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/storage/archive"
)

// Sampling returns how a forecast's archived history becomes its steps.
func Sampling(f *config.Forecast) archive.Sampling {
	return archive.Sampling{Step: int64(f.Learner.Step / time.Second), AbsentIsZero: f.AbsentIsZero, Extremes: f.Learner.Limit != nil}
}

// Archived reads the history of a forecast from a storage path, which a running promcast may be using.
type Archived struct {
	StoragePath string
	// Source, if there is one, gives the steps that the archive lacks.
	Source ingest.Source
	// Notes gets what the user should know about the result.
	Notes io.Writer
}

// Read returns the history that ends at last, or at the archive's newest step if that is zero.
func (a Archived) Read(ctx context.Context, f *config.Forecast, last time.Time) (History, error) {
	archives, listed, err := a.list(f)
	if err != nil {
		return History{}, err
	}
	step := f.Learner.Step
	newest := time.Unix(listed[0].Seen-listed[0].Seen%int64(step/time.Second), 0).UTC()
	h := History{Grid: Grid(f, cmp.Or(last, newest))}
	listed = slices.DeleteFunc(listed, func(s archive.Listing) bool { return s.Seen < h.Grid.Start.Unix() })
	h.Dropped, listed = max(len(listed)-f.MaxSeries, 0), listed[:min(len(listed), f.MaxSeries)]
	if err := checkSize(len(listed), h.Grid); err != nil {
		return History{}, err
	}
	if err := a.fill(ctx, &h, f, archives, listed); err != nil {
		return History{}, err
	}
	if a.Source != nil {
		if err := h.complete(ctx, a.Source, f, newest); err != nil && ctx.Err() == nil {
			a.note(f, "using the archive alone, which ends at %s: %v", newest.Format(time.RFC3339), err)
		}
	}
	return h.trimmed(f)
}

func (a Archived) note(f *config.Forecast, format string, args ...any) {
	fmt.Fprintf(a.Notes, "promcast: forecast %s: %s\n", f.Name, fmt.Sprintf(format, args...))
}

// list returns the forecast's archives, and the series of the first that has any, the most recently seen first.
func (a Archived) list(f *config.Forecast) (archives []*archive.Archive, listed []archive.Listing, err error) {
	store, err := archive.OpenStore(a.StoragePath)
	if err != nil {
		return nil, nil, err
	}
	for _, expr := range append([]string{f.Expr}, f.Continues...) {
		if archives = append(archives, store.Of(expr)); len(listed) > 0 {
			continue
		}
		reader, err := store.Of(expr).Open()
		if err != nil {
			return nil, nil, err
		}
		listed, err = reader.List()
		if reader.Close(); err != nil {
			return nil, nil, err
		}
	}
	if len(listed) == 0 {
		has := cmp.Or(strings.Join(store.Exprs(), "\n  "), "none")
		return nil, nil, fmt.Errorf("%s has no archive of %s; its expressions are:\n  %s", a.StoragePath, f.Expr, has)
	}
	slices.SortStableFunc(listed, func(a, b archive.Listing) int { return cmp.Compare(b.Seen, a.Seen) })
	return archives, listed, nil
}

func (a Archived) fill(ctx context.Context, h *History, f *config.Forecast, archives []*archive.Archive, listed []archive.Listing) error {
	var all []labels.Labels
	for _, s := range listed {
		all = append(all, s.Labels)
	}
	lineage, err := archive.OpenLineage(archives, all, archive.Listings{})
	if err != nil {
		return err
	}
	defer func() {
		if damage := lineage.Close(); damage != nil {
			a.note(f, "part of the archive is left out: %v", damage)
		}
	}()
	sampling, start := Sampling(f), h.Grid.Start.Unix()
	oldest, fullFrom := start, int64(0)
	for _, series := range all {
		archived, err := lineage.History(series)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		// A step that was not read is unknown, and not absent.
		values := slices.Repeat([]float64{math.NaN()}, h.Grid.Steps)
		for _, s := range archived.Resample(sampling) {
			if i := (s.Time - start) / sampling.Step; s.Time >= start && i < int64(len(values)) {
				values[i] = s.Value
			}
			oldest = min(oldest, s.Time)
		}
		fullFrom = max(fullFrom, archived.FullFrom())
		h.Series = append(h.Series, ingest.Series{Labels: series, Values: values})
	}
	date := func(t int64) string { return time.Unix(t, 0).UTC().Format(time.DateOnly) }
	if start-oldest > 24*3600 {
		a.note(f, "the archive reaches back to %s; raise --history from %s to use it all", date(oldest), model.Duration(f.History))
	}
	if fullFrom > start && f.Learner.Step < time.Hour {
		a.note(f, "before %s the archive is thinned to hours, so most steps there are gaps; --step=1h has none", date(fullFrom))
	}
	return nil
}

// complete takes from the source the values that the archive lacks. After the archive's end, absence counts too.
func (h *History) complete(ctx context.Context, source ingest.Source, f *config.Forecast, archivedUntil time.Time) error {
	query, byLabels := ingest.Query{Expr: f.Expr, Grid: h.Grid, Tracker: &ingest.Tracker{}}, map[string][]float64{}
	for _, s := range h.Series {
		query.Only, byLabels[s.Labels.String()] = append(query.Only, s.Labels), s.Values
	}
	return ingest.ReadSlices(ctx, source, query, func(slice ingest.Grid, series []ingest.Series) error {
		offset := int(slice.Start.Sub(h.Grid.Start) / slice.Step)
		for _, part := range series {
			values := byLabels[part.Labels.String()]
			for i := 0; values != nil && i < len(part.Values); i++ {
				if v := part.Values[i]; math.IsNaN(values[offset+i]) && (!math.IsNaN(v) || slice.Time(i).After(archivedUntil)) {
					values[offset+i] = v
				}
			}
		}
		return nil
	})
}

// trimmed starts the history at its first value.
func (h History) trimmed(f *config.Forecast) (History, error) {
	first := h.Grid.Steps
	h.Series = slices.DeleteFunc(h.Series, func(s ingest.Series) bool {
		i := slices.IndexFunc(s.Values, func(v float64) bool { return !math.IsNaN(v) })
		for before := range max(i, 0) {
			s.Values[before] = ingest.AbsentValue()
		}
		if i >= 0 {
			first = min(first, i)
		}
		return i < 0
	})
	return h.from(first, f)
}
