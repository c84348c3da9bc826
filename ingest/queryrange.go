package ingest

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/promcast/promcast/ingest/internal/matrix"
	"github.com/promcast/promcast/ingest/internal/transport"
)

// maxPoints is how many steps Prometheus and Thanos answer in one request.
const maxPoints = 11_000

// NewQueryRange returns a Source that has the server evaluate expressions,
// through /api/v1/query_range.
func NewQueryRange(options Options) (Source, error) {
	return newServer(options, func(client *transport.Client, _ Options) protocol {
		return queryRange{client}
	})
}

type queryRange struct{ client *transport.Client }

func (q queryRange) evaluate(ctx context.Context, expr string, into *answer) error {
	for i := 0; i < into.grid.Steps; i += maxPoints {
		if err := q.request(ctx, expr, into.grid.slice(i, maxPoints), into); err != nil {
			return err
		}
	}
	return nil
}

func (q queryRange) request(ctx context.Context, expr string, grid Grid, into *answer) error {
	form := url.Values{
		"query": {expr},
		"start": {seconds(grid.Start.UnixMilli())},
		"end":   {seconds(grid.Time(grid.Steps - 1).UnixMilli())},
		"step":  {seconds(grid.Step.Milliseconds())},
		// A missing store must not look like low load, on Thanos or on VictoriaMetrics.
		"partial_response":      {"false"},
		"deny_partial_response": {"1"},
		// Or VictoriaMetrics moves the steps to fit its cache.
		"nocache": {"1"},
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Accept": {"application/json"}}
	response, err := q.client.Post(ctx, "api/v1/query_range", header, []byte(form.Encode()))
	if err != nil {
		return err
	}
	defer response.Close()
	if err := matrix.Decode(response, func(series matrix.Series) error { return addMatrix(into, series) }); err != nil {
		return response.Scrub(fmt.Errorf("query_range at %s: %w", q.client, err))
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
