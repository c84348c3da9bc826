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
	"github.com/promcast/promcast/ingest/internal/shortcut"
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
	// The engine has resolved the durations in its own copy of the expression. It notes
	// each selector's series there, and rewrites subqueries as it runs.
	statement, ok := query.Statement().(*parser.EvalStmt)
	if !ok {
		return errors.New("the query has no expression")
	}
	inputs := lineage.Inputs(statement.Expr, lookback)
	raw, done, err := evaluateDirectly(ctx, shortcut.For(statement.Expr, lookback), storage, into)
	if err == nil && !done {
		err = evaluateByEngine(ctx, query, storage, into)
	}
	if err != nil {
		return err
	}
	reportDensity(ctx, storage.SamplesPer(grid.Step))
	if into.tracker == nil {
		return nil
	}
	sampled := make([]completeness.Sampled, len(inputs))
	for i, in := range inputs {
		if sampled[i] = (completeness.Sampled{Input: in, Series: raw}); !done {
			sampled[i].Series = remoteread.Selected(in.Selector.UnexpandedSeriesSet)
		}
	}
	return into.check(func(t *completeness.Tracker, grid completeness.Grid, rows []completeness.Row) error {
		return t.CheckSamples(grid, sampled, rows, func(from, to int64, matchers ...*labels.Matcher) ([]completeness.Raw, error) {
			up, _, err := r.client.NewStorage(0).Select(ctx, from, to, matchers...)
			return up, err
		})
	})
}

// evaluateDirectly returns the raw series that it used, unless it leaves the expression to the engine.
func evaluateDirectly(ctx context.Context, plan *shortcut.Plan, storage *remoteread.Storage, into *answer) (raw []completeness.Raw, done bool, err error) {
	if plan == nil {
		return nil, false, nil
	}
	// This is the range that the engine asks for, so that it need not be read again.
	grid, offset := into.grid, plan.Selector.OriginalOffset
	from, to := grid.Start.Add(-offset-plan.Window).UnixMilli()+1, grid.Time(grid.Steps-1).Add(-offset).UnixMilli()
	raw, floats, err := storage.Select(ctx, from, to, plan.Selector.LabelMatchers...)
	if err != nil || !floats {
		return nil, false, err
	}
	return raw, true, plan.Evaluate(into.millisecondGrid(), raw, into.row)
}

func evaluateByEngine(ctx context.Context, query promql.Query, storage *remoteread.Storage, into *answer) error {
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
	for _, series := range result {
		if err := addResult(into, series); err != nil {
			return err
		}
	}
	return nil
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
