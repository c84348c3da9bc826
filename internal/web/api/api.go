// Package api serves the forecasts as JSON, as docs/api.md describes them. Its
// routes, parameters and fields are a contract: add to them, and change none.
package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/query/throttle"
	"github.com/promcast/promcast/internal/teams"
)

// The limits of all requests together. docs/api.md states them.
const (
	maxRequests = 32
	timeout     = 10 * time.Second
	// writeTimeout takes the place back from a client that has stopped reading.
	writeTimeout = 30 * time.Second
)

type api struct {
	board       view.Board
	inspector   view.Inspector
	incidents   *incident.Log
	definitions func() []teams.Status
	limiter     *throttle.Limiter
}

// Handler serves every path below /api/. definitions may be nil.
func Handler(board view.Board, inspector view.Inspector, incidents *incident.Log, definitions func() []teams.Status) http.Handler {
	a := &api{board, inspector, incidents, definitions, throttle.New(throttle.Background(maxRequests, timeout))}
	mux := http.NewServeMux()
	mux.Handle("/api/v1/forecasts", a.route(a.listForecasts))
	mux.Handle("/api/v1/series", a.route(a.listSeries, "forecast", "forecast_labels", "selector", "search", "limit", "offset", "around"))
	mux.Handle("/api/v1/series/{id}", a.route(a.describeSeries, "quantile"))
	mux.Handle("/api/v1/series/{id}/feedback", a.route(a.giveFeedback, "start", "end"))
	mux.Handle("/api/v1/definitions", a.route(a.listDefinitions))
	mux.Handle("/api/v1/locate", a.route(a.locate, "labels"))
	mux.Handle("/api/v1/incidents", a.route(a.listIncidents, "forecast", "forecast_labels", "selector", "series", "open", "min_anomalies", "anomalies", "limit", "offset"))
	mux.Handle("/api/v1/incidents/{id}", a.route(a.showIncident, "anomalies"))
	mux.Handle("/api/v1/path", a.route(a.flatPath, "forecast", "forecast_labels", "selector", "lower", "upper"))
	mux.Handle("/api/v1/capacity", a.route(a.planCapacity, "within", "quantile", "forecast", "forecast_labels", "selector", "search", "order", "plots", "limit", "offset"))
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		fail(w, refuse(http.StatusNotFound, "no such route: there are forecasts, definitions, series, series/{id}, incidents, capacity, locate and path below /api/v1/"))
	})
	return mux
}

func (a *api) route(answer func(*request) (any, error), parameters ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			fail(w, refuse(http.StatusMethodNotAllowed, "use GET"))
			return
		}
		if err := a.serve(w, r, answer, parameters); err != nil {
			fail(w, err)
		}
	})
}

// serve encodes the answer within the request's turn at the CPU, and sends it
// after that, so that a slow client holds up no other.
func (a *api) serve(w http.ResponseWriter, r *http.Request, answer func(*request) (any, error), parameters []string) error {
	parsed, err := parseRequest(r, parameters)
	if err != nil {
		return err
	}
	if parsed.ticket, err = a.limiter.Admit(r.Context()); err != nil {
		return err
	}
	defer parsed.ticket.Release()
	var text []byte
	err = parsed.ticket.Run(func() error {
		parsed.now = time.Now()
		body, err := answer(parsed)
		if err == nil {
			text, err = json.Marshal(body)
		}
		return err
	})
	if err == nil {
		send(w, http.StatusOK, text)
	}
	return err
}

// refusal is an error with its HTTP status.
type refusal struct {
	error
	status int
}

func refuse(status int, format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), status}
}

func fail(w http.ResponseWriter, err error) {
	refused := refusal{err, http.StatusInternalServerError}
	switch {
	case errors.As(err, &refused):
	case errors.Is(err, throttle.ErrBusy), errors.Is(err, throttle.ErrTimeout):
		refused.status = http.StatusServiceUnavailable
		w.Header().Set("Retry-After", "1")
	}
	text, _ := json.Marshal(map[string]string{"error": err.Error()}) // strings cannot fail
	send(w, refused.status, text)
}

// send ignores errors, which mean that the client has gone.
func send(w http.ResponseWriter, status int, text []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(text)
	_, _ = w.Write([]byte{'\n'})
}
