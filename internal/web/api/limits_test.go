package api

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

// slowBoard has 100 series, and takes a tenth of a second to inspect one.
type slowBoard struct {
	*viewtest.Board
	inspected atomic.Int64
}

func (b *slowBoard) Inspect(name string, series labels.Labels, quantiles []float64) (view.Detail, bool) {
	b.inspected.Add(1)
	time.Sleep(100 * time.Millisecond)
	return b.Board.Inspect(name, series, quantiles)
}

func serveSlowly() (*slowBoard, func(context.Context, string) *httptest.ResponseRecorder) {
	board := &slowBoard{Board: viewtest.NewBoard(viewtest.Fleet("fleet", maxPathSeries))}
	handler := Handler(board, board, &incident.Log{}, nil)
	return board, func(ctx context.Context, route string) *httptest.ResponseRecorder {
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, httptest.NewRequestWithContext(ctx, http.MethodGet, "/api/v1/"+route, nil))
		return response
	}
}

func TestTooManyAndTooLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, call := serveSlowly()
		expectRefusal := func(route, want string) {
			got := call(t.Context(), route)
			if got.Code != http.StatusServiceUnavailable || !strings.Contains(got.Body.String(), want) || got.Header().Get("Retry-After") == "" {
				t.Errorf("%s gives %d, %.100s; want %q", route, got.Code, got.Body, want)
			}
		}
		var calls sync.WaitGroup
		for range maxRequests {
			calls.Go(func() { expectRefusal("path", "took too long: the limit is 10s") })
		}
		synctest.Wait()
		expectRefusal("forecasts", "too many requests at once: the limit is 32")
		calls.Wait()
		if got := call(t.Context(), "forecasts"); got.Code != http.StatusOK {
			t.Errorf("afterwards the status is %d", got.Code)
		}
	})
}

func TestWorkStopsWhenTheClientHasGone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board, call := serveSlowly()
		ctx, leave := context.WithCancel(t.Context())
		time.AfterFunc(250*time.Millisecond, leave)
		if call(ctx, "path"); board.inspected.Load() != 3 {
			t.Errorf("%d series were inspected, not 3", board.inspected.Load())
		}
	})
}
