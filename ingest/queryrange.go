package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/promcast/promcast/ingest/internal/completeness"
	"github.com/promcast/promcast/ingest/internal/lineage"
	"github.com/promcast/promcast/ingest/internal/matrix"
	"github.com/promcast/promcast/ingest/internal/transport"
)

// maxPoints is how many steps Prometheus and Thanos answer in one request.
const maxPoints = 11_000

// NewQueryRange returns a Source that has the server evaluate expressions,
// through /api/v1/query_range.
func NewQueryRange(options Options) (Source, error) {
	return newServer(options, func(client *transport.Client, _ Options) protocol {
		return &queryRange{client: client}
	})
}

type queryRange struct {
	client *transport.Client
	// strict is set once the server has refused parameters that it does not know, as Google's does.
	strict atomic.Bool
	// victoria is set once the server has shown itself to be VictoriaMetrics.
	victoria atomic.Bool
}

func (q *queryRange) evaluate(ctx context.Context, expr string, into *answer) error {
	if err := q.fill(ctx, expr, into); err != nil || into.tracker == nil {
		return err
	}
	parsed, err := promQL.ParseExpr(expr)
	if err != nil {
		return err
	}
	server := completeness.Server{Lookback: lookback, Evaluate: func(expr string) ([]completeness.Row, error) {
		counts := newAnswer(Query{Grid: into.grid}, into.options)
		err := q.fill(ctx, expr, counts)
		return counts.asRows(), err
	}}
	server.CountsMarkers = q.victoria.Load()
	err = into.check(func(t *completeness.Tracker, grid completeness.Grid, rows []completeness.Row) error {
		return t.CheckCounts(grid, lineage.Inputs(parsed, lookback), rows, server)
	})
	if cannotCount(err) {
		return nil
	}
	return err
}

// cannotCount reports whether a server refuses the query for counts itself, as
// it does if a selector has series that differ only in their names.
func cannotCount(err error) bool {
	status, ok := errors.AsType[*StatusError](err)
	return ok && (strings.Contains(status.Message, "same labelset") || strings.Contains(status.Message, "duplicate output timeseries"))
}

func (q *queryRange) fill(ctx context.Context, expr string, into *answer) error {
	for i := 0; i < into.grid.Steps; i += maxPoints {
		if err := q.request(ctx, expr, into.grid.slice(i, maxPoints), into); err != nil {
			return err
		}
	}
	return nil
}

func (q *queryRange) request(ctx context.Context, expr string, grid Grid, into *answer) error {
	end := grid.Time(grid.Steps - 1)
	strict, victoria := q.strict.Load(), q.victoria.Load()
	asked := end
	if victoria {
		asked = pastHidden(end, grid.Step)
	}
	form := url.Values{
		"query": {expr},
		"start": {seconds(grid.Start.UnixMilli())},
		"end":   {seconds(asked.UnixMilli())},
		"step":  {seconds(grid.Step.Milliseconds())},
	}
	for name, value := range storeParameters(expr, grid.Step) {
		if !strict && !q.client.HasParameter(name) {
			form.Set(name, value)
		}
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Accept": {"application/json"}}
	response, err := q.client.Post(ctx, "api/v1/query_range", header, []byte(form.Encode()))
	if !strict && refusesParameter(err) {
		q.strict.Store(true)
		return q.request(ctx, expr, grid, into)
	}
	if err != nil {
		return err
	}
	defer response.Close()
	if !victoria && response.Header(victoriaHeader) != "" {
		q.victoria.Store(true)
		return q.request(ctx, expr, grid, into)
	}
	warnings, err := matrix.Decode(response, func(series matrix.Series) error {
		if asked.After(end) {
			series.Points = slices.DeleteFunc(series.Points, func(p matrix.Point) bool { return p.T > end.UnixMilli() })
			if len(series.Points) == 0 {
				return nil
			}
		}
		return addMatrix(into, series)
	})
	if err = cmp.Or(err, partialAnswer(warnings)); err != nil {
		return response.Scrub(fmt.Errorf("query_range at %s: %w", q.client, err))
	}
	return nil
}

// partialAnswer fails on any warning but the engine's remarks on an expression:
// the others tell of stores that did not answer.
func partialAnswer(warnings []string) error {
	for _, warning := range warnings {
		if !strings.HasPrefix(warning, "PromQL warning") && !strings.HasPrefix(warning, "PromQL info") {
			return transport.Reported("the result may be partial, since the server warns", warning)
		}
	}
	return nil
}

func addMatrix(into *answer, series matrix.Series) error {
	row, err := into.row(series.Labels)
	if row == nil {
		return err
	}
	if series.HasHistograms {
		return matrix.ErrHistogram
	}
	for _, point := range series.Points {
		if err := into.set(row, point.T, point.V); err != nil {
			return err
		}
	}
	return nil
}

func seconds(milliseconds int64) string {
	return strconv.FormatFloat(float64(milliseconds)/1000, 'f', -1, 64)
}
