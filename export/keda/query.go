package keda

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/query/throttle"
)

// The keys of KEDA's Prometheus scaler that promcast takes over.
const (
	queryKey      = "query"
	nullValuesKey = "ignoreNullValues"
)

// foreignKeys of that scaler choose what a query reads. Passing over them would scale on other data.
var foreignKeys = []string{"namespace", "customHeaders", "queryParameters"}

// firstReadWait is how long after its start a query's first step is waited for.
const firstReadWait = 3 * time.Second

// query has no Expr if the trigger gives none.
func (m metadata) query() (view.Query, error) {
	query := view.Query{Expr: strings.TrimSpace(m.keys[queryKey]), Namespace: m.namespace}
	switch {
	case query.Expr == "" && m.keys[forecastKey] == "":
		return query, invalid("%s is required: the name of a forecast in promcast's configuration; or else a %s", forecastKey, queryKey)
	case m.keys[forecastKey] != "":
		// A query beside it has always been ignored, as is any key of another scaler.
		return view.Query{}, nil
	case strings.TrimSpace(m.keys[thresholdKey]) == "" && m.keys[signalKey] != replicasSignal:
		return query, invalid("%s is required with a %s", thresholdKey, queryKey)
	}
	if i := slices.IndexFunc(foreignKeys, func(key string) bool { return m.keys[key] != "" }); i >= 0 {
		return query, invalid("%s is not supported: a %s reads promcast's source as its configuration says", foreignKeys[i], queryKey)
	}
	if text := m.keys[nullValuesKey]; text != "" {
		asZero, err := strconv.ParseBool(text)
		if err != nil {
			return query, invalid("%s is %.100q, not true or false", nullValuesKey, text)
		}
		if query.Absent = "gap"; asZero {
			query.Absent = "zero"
		}
	}
	return query, nil
}

// nameQuery starts the forecast of a query, unless a peer asks: that may be of another shard.
func (s *scaler) nameQuery(ctx context.Context, query view.Query) (name string, started time.Time, err error) {
	board, enabled := s.board.(view.QueryBoard)
	if !enabled {
		return "", started, status.Errorf(codes.FailedPrecondition, "a trigger with a %s needs promcast's --grpc.enable-queries; or give it a %s", queryKey, forecastKey)
	}
	switch name, started, err = board.ForecastOf(ctx, query, !fromPeer(ctx)); {
	case err == nil:
	case errors.Is(err, view.ErrInvalidQuery):
		err = invalid("%v", err)
	case errors.Is(err, throttle.ErrBusy), errors.Is(err, throttle.ErrTimeout):
		err = status.Errorf(codes.ResourceExhausted, "parsing the %s: %v", queryKey, err)
	default:
		err = status.Error(codes.FailedPrecondition, err.Error())
	}
	return name, started, err
}

// forecastOf waits a moment for a new query's first step, so that its first call gets live load.
func (s *scaler) forecastOf(ctx context.Context, t *trigger) (*view.Forecast, error) {
	if t.query.Expr == "" {
		return findForecast(s.board, t.namespace, t.forecast)
	}
	name, started, err := s.nameQuery(ctx, t.query)
	if err != nil {
		return nil, err
	}
	for {
		f, err := findForecast(s.board, "", name)
		unread := err != nil || f.Loading && len(f.Series) == 0 && f.ReadError == ""
		if !unread || fromPeer(ctx) || time.Since(started) > firstReadWait {
			return f, err
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			return nil, status.FromContextError(ctx.Err()).Err()
		}
	}
}
