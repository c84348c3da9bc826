package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest/internal/pushdown"
	"github.com/promcast/promcast/ingest/internal/transport"
)

// protocol evaluates an expression on a server, into an answer.
type protocol interface {
	evaluate(ctx context.Context, expr string, into *answer) error
}

// server is a Source: all that the protocols have in common.
type server struct {
	options  Options
	protocol protocol
}

func newServer(options Options, speak func(*transport.Client, Options) protocol) (Source, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	client, err := transport.New(options.URL, options.HTTPClient, options.Cloud, options.maxResponseBytes)
	if err != nil {
		return nil, err
	}
	return &server{options: options, protocol: speak(client, options)}, nil
}

func (s *server) Read(ctx context.Context, query Query) ([]Series, error) {
	expr, err := parseExpr(query.Expr)
	if err != nil {
		return nil, err
	}
	if step := query.Grid.Step; step <= 0 || step%time.Millisecond != 0 {
		return nil, fmt.Errorf("the step must be a positive whole number of milliseconds, not %s", step)
	}
	if query.Grid.Steps <= 0 {
		return nil, nil
	}
	if pushdown.Narrow(expr, query.Only) {
		query.Expr = expr.String()
	}

	timed, cancel := context.WithTimeout(ctx, s.options.Timeout)
	defer cancel()
	series, err := s.evaluate(timed, query)
	if query.Tracker != nil && query.Grid.Steps == 1 && errors.Is(err, ErrTooLarge) {
		// The check reads more than the step needs, and must not be why it cannot be read at all.
		query.Tracker = nil
		series, err = s.evaluate(timed, query)
	}
	switch {
	case err == nil:
		sortSeries(series)
		return series, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case timed.Err() != nil:
		return nil, fmt.Errorf("no full answer within the timeout of %s: %w", model.Duration(s.options.Timeout), context.DeadlineExceeded)
	default:
		return nil, err
	}
}

func (s *server) evaluate(ctx context.Context, query Query) ([]Series, error) {
	if query.Tracker != nil {
		// A step is judged beside the one before it.
		query.Grid.Start, query.Grid.Steps = query.Grid.Time(-1), query.Grid.Steps+1
	}
	result := newAnswer(query, s.options)
	if err := s.protocol.evaluate(ctx, query.Expr, result); err != nil {
		return nil, err
	}
	if query.Tracker != nil {
		return withoutFirstStep(result.series), nil
	}
	return result.series, nil
}

// answer collects the points of a result on a grid, within limits.
type answer struct {
	grid    Grid
	options Options
	tracker *Tracker
	only    map[string]bool
	rows    map[string]int
	series  []Series
	key     []byte
}

func newAnswer(query Query, options Options) *answer {
	a := &answer{grid: query.Grid, options: options, tracker: query.Tracker, only: map[string]bool{}, rows: map[string]int{}}
	for _, wanted := range query.Only {
		a.only[string(wanted.Bytes(nil))] = true
	}
	return a
}

// row returns the values of a series, or nil if the series is not wanted.
func (a *answer) row(series labels.Labels) ([]float64, error) {
	a.key = series.Bytes(a.key)
	if len(a.only) > 0 && !a.only[string(a.key)] {
		return nil, nil
	}
	if i, ok := a.rows[string(a.key)]; ok {
		return a.series[i].Values, nil
	}
	if len(a.series) >= a.options.maxSeries {
		return nil, transport.TooLarge("the result has more than %d series", a.options.maxSeries)
	}
	if len(a.series) >= a.options.MaxSamples/a.grid.Steps {
		return nil, transport.TooLarge("the result has more than %d samples", a.options.MaxSamples)
	}
	values := absentValues(a.grid.Steps)
	a.rows[string(a.key)] = len(a.series)
	a.series = append(a.series, Series{Labels: series, Values: values})
	return values, nil
}

// set stores a point, whose time is in milliseconds, in a row.
func (a *answer) set(row []float64, t int64, v float64) error {
	offset, step := t-a.grid.Start.UnixMilli(), a.grid.Step.Milliseconds()
	i := offset / step
	if i*step != offset || i < 0 || i >= int64(len(row)) {
		return fmt.Errorf("the server answered for %s, which is not one of the steps asked for: turn off its step alignment",
			time.UnixMilli(t).UTC().Format(time.RFC3339Nano))
	}
	row[i] = v
	return nil
}
