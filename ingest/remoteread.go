package ingest

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/ingest/internal/completeness"
	"github.com/promcast/promcast/ingest/internal/lineage"
	"github.com/promcast/promcast/ingest/internal/matrix"
	"github.com/promcast/promcast/ingest/internal/remoteread"
	"github.com/promcast/promcast/ingest/internal/transport"
)

// Prometheus's defaults, which remote read does not reveal.
const (
	lookback     = 5 * time.Minute
	subqueryStep = time.Minute
)

// NewRemoteRead returns a Source that fetches raw samples by remote read and
// evaluates expressions itself, with Prometheus's engine. Its series have the
// labels that a query on the server shows, so no external labels.
func NewRemoteRead(options Options) (Source, error) {
	return newServer(options, func(client *transport.Client, options Options) protocol {
		return &remoteRead{
			client: remoteread.NewClient(client, remoteread.Limits{
				Samples:    options.MaxSamples,
				Series:     options.maxSeries,
				Bytes:      options.maxResponseBytes,
				FrameBytes: options.maxFrameBytes,
			}),
			engine: promql.NewEngine(promql.EngineOpts{
				MaxSamples:               options.MaxSamples,
				Timeout:                  options.Timeout,
				LookbackDelta:            lookback,
				NoStepSubqueryIntervalFn: func(int64) int64 { return subqueryStep.Milliseconds() },
				EnableAtModifier:         true,
				EnableNegativeOffset:     true,
				Parser:                   promQL,
			}),
		}
	})
}

type remoteRead struct {
	client *remoteread.Client
	engine *promql.Engine
}

func (r *remoteRead) evaluate(ctx context.Context, expr string, into *answer) error {
	grid := into.grid
	if grid.Steps > into.options.MaxSamples {
		return transport.TooLarge("the read has more than %d steps", into.options.MaxSamples)
	}
	var margin time.Duration
	if into.tracker != nil {
		margin = completeness.Margin
	}
	storage := r.client.NewStorage(margin)
	query, err := r.engine.NewRangeQuery(ctx, storage, nil, expr, grid.Start, grid.Time(grid.Steps-1), grid.Step)
	if err != nil {
		return err
	}
	defer query.Close()
	// The engine notes each selector's series in its own copy of the expression, and rewrites subqueries as it runs.
	var inputs []*lineage.Input
	if statement, ok := query.Statement().(*parser.EvalStmt); ok {
		inputs = lineage.Inputs(statement.Expr, lookback)
	}

	result, err := query.Exec(ctx).Matrix()
	if storage.Err() != nil {
		return storage.Err()
	}
	if _, ok := errors.AsType[promql.ErrTooManySamples](err); ok {
		return transport.TooLarge("evaluating the expression takes more than %d samples", into.options.MaxSamples)
	}
	if err != nil {
		return err
	}
	reportDensity(ctx, storage.SamplesPer(grid.Step))
	for _, series := range result {
		if err := addResult(into, series); err != nil {
			return err
		}
	}
	if into.tracker == nil {
		return nil
	}
	sampled := make([]completeness.Sampled, len(inputs))
	for i, in := range inputs {
		sampled[i] = completeness.Sampled{Input: in, Series: remoteread.Selected(in.Selector.UnexpandedSeriesSet)}
	}
	return into.check(func(t *completeness.Tracker, grid completeness.Grid, rows []completeness.Row) error {
		return t.CheckSamples(grid, sampled, rows, func(from, to int64, matchers ...*labels.Matcher) ([]completeness.Raw, error) {
			return r.client.NewStorage(0).Select(ctx, from, to, matchers...)
		})
	})
}

func addResult(into *answer, series promql.Series) error {
	row, err := into.row(series.Metric)
	if row == nil {
		return err
	}
	if len(series.Histograms) > 0 {
		return matrix.ErrHistogram
	}
	for _, point := range series.Floats {
		if err := into.set(row, point.T, point.F); err != nil {
			return err
		}
	}
	return nil
}
