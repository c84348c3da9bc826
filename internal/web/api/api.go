// Package api serves the forecasts as JSON, as docs/api.md describes them. Its
// routes, parameters and fields are a contract: add to them, and change none.
package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/promcast/promcast/internal/engine/view"
)

// maxRequests bounds the answers being built at once, so that readers cannot starve the forecasts.
const maxRequests = 32

type api struct {
	board     view.Board
	inspector view.Inspector
	requests  chan struct{}
}

// Handler serves every path below /api/.
func Handler(board view.Board, inspector view.Inspector) http.Handler {
	a := &api{board, inspector, make(chan struct{}, maxRequests)}
	mux := http.NewServeMux()
	mux.Handle("/api/v1/forecasts", a.route(a.listForecasts))
	mux.Handle("/api/v1/series", a.route(a.listSeries, "forecast", "selector", "search", "limit", "offset"))
	mux.Handle("/api/v1/series/{id}", a.route(a.describeSeries, "quantile"))
	mux.Handle("/api/v1/path", a.route(a.flatPath, "forecast", "selector", "lower", "upper"))
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		respond(w, nil, refuse(http.StatusNotFound, "no such route: there are forecasts, series, series/{id} and path below /api/v1/"))
	})
	return mux
}

func (a *api) route(answer func(*request) (any, error), parameters ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			respond(w, nil, refuse(http.StatusMethodNotAllowed, "use GET"))
			return
		}
		body, err := a.admit(r, answer, parameters)
		respond(w, body, err)
	})
}

func (a *api) admit(r *http.Request, answer func(*request) (any, error), parameters []string) (any, error) {
	select {
	case a.requests <- struct{}{}:
		defer func() { <-a.requests }()
	default:
		return nil, refuse(http.StatusServiceUnavailable, "too many requests at once: the limit is %d", maxRequests)
	}
	parsed, err := parseRequest(r, parameters)
	if err != nil {
		return nil, err
	}
	return answer(parsed)
}

// refusal is an error with its HTTP status.
type refusal struct {
	error
	status int
}

func refuse(status int, format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), status}
}

func respond(w http.ResponseWriter, body any, err error) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	if err != nil {
		refused := refusal{err, http.StatusInternalServerError}
		errors.As(err, &refused)
		w.WriteHeader(refused.status)
		body = map[string]string{"error": err.Error()}
	}
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}
