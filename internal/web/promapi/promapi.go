// Package promapi serves the past and the future of the forecasts through
// Prometheus's query API and remote read, as docs/promql.md describes them.
package promapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/prometheus/promql"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/query/throttle"
)

// The limits of the requests of one pool. docs/promql.md states them.
const (
	maxRequests  = 32
	timeout      = time.Minute
	writeTimeout = 30 * time.Second
	maxBodyBytes = 128 << 10
	// A request may hold smallSamples. One at a time may hold largeSamples, or
	// one for each bytesForSample of a memory limit if that is fewer.
	smallSamples, largeSamples = 50_000, 5_000_000
	bytesForSample             = 512
)

type api struct {
	board    view.Board
	timeline view.Timeline
	// cpu is shared by both lanes.
	cpu *throttle.Limiter
	// Remote reads have a pool of their own, so that busy dashboards cannot keep a rule from its data.
	queries, reads *requestPool

	small, large tier
	// longestTurn ends an evaluation that does not let others run.
	longestTurn time.Duration
}

// requestPool limits the concurrent requests of one kind.
type requestPool struct {
	read   func(*request) error
	places *throttle.Limiter
	// largePlace is held by the one large request.
	largePlace chan struct{}
}

func newPool(read func(*request) error) *requestPool {
	return &requestPool{read, throttle.New(throttle.Background(maxRequests, timeout)), make(chan struct{}, 1)}
}

// tier is how much memory a request may take.
type tier struct {
	samples int
	engine  *promql.Engine
}

// Handler serves the paths below /api/v1/. memoryLimit is that of the process, or 0.
func Handler(board view.Board, timeline view.Timeline, memoryLimit int64) http.Handler {
	return newAPI(board, timeline, memoryLimit).routes()
}

func newAPI(board view.Board, timeline view.Timeline, memoryLimit int64) *api {
	large := largeSamples
	if memoryLimit > 0 {
		large = int(max(min(largeSamples, memoryLimit/bytesForSample), smallSamples))
	}
	return &api{
		board: board, timeline: timeline, cpu: throttle.New(throttle.Background(2*maxRequests, timeout)),
		queries: newPool(readForm), reads: newPool(readBody),
		small: newTier(smallSamples), large: newTier(large), longestTurn: 5 * time.Second,
	}
}

func (a *api) routes() http.Handler {
	mux := http.NewServeMux()
	for route, answer := range map[string]func(*request) (*response, error){
		"query":               (*request).instantQuery,
		"query_range":         (*request).rangeQuery,
		"series":              (*request).listSeries,
		"labels":              (*request).labelNames,
		"label/{name}/values": (*request).labelValues,
		"metadata":            (*request).metadata,
		"status/buildinfo":    (*request).buildInfo,
		// Grafana asks every Prometheus for these two.
		"rules":           func(*request) (*response, error) { return success(map[string][]string{"groups": {}}, nil) },
		"query_exemplars": func(*request) (*response, error) { return success([]string{}, nil) },
	} {
		mux.HandleFunc("/api/v1/"+route, func(w http.ResponseWriter, r *http.Request) {
			if err := a.serve(w, r, a.queries, answer); err != nil {
				fail(w, err)
			}
		})
	}
	mux.HandleFunc("POST /api/v1/read", func(w http.ResponseWriter, r *http.Request) {
		if err := a.serve(w, r, a.reads, (*request).remoteRead); err != nil {
			http.Error(w, err.Error(), refusalOf(err).status)
		}
	})
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		fail(w, refusal{errors.New("no such route: there are query, query_range, series, labels, label/{name}/values, " +
			"metadata, status/buildinfo and, by POST, read below /prometheus/api/v1/"), http.StatusNotFound, "not_found"})
	})
	return mux
}

// serve builds the answer within the request's turns at the CPU, and sends it after them.
// Most requests are small, so each is first tried as one, and they need not wait for a large one.
func (a *api) serve(w http.ResponseWriter, r *http.Request, pool *requestPool, answer func(*request) (*response, error)) error {
	r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
	req := &request{api: a, http: r, tier: a.small}
	if err := pool.read(req); err != nil {
		return err
	}
	ctx, cancel, err := req.ownTimeout()
	if err != nil {
		return err
	}
	defer cancel()
	place, err := pool.places.Admit(ctx)
	if err != nil {
		return err
	}
	defer place.Release()
	if req.ticket, err = a.cpu.Admit(place.Context()); err != nil {
		return err
	}
	defer req.ticket.Release()
	reply, err := req.attempt(answer)
	if errors.Is(err, errTooManySamples) {
		select {
		case pool.largePlace <- struct{}{}:
			defer func() { <-pool.largePlace }()
		case <-req.ticket.Context().Done():
			return context.Cause(req.ticket.Context())
		}
		req.tier = a.large
		reply, err = req.attempt(answer)
	}
	if err == nil {
		reply.send(w, http.StatusOK)
	}
	return err
}

// response is an answer that is ready to send.
type response struct {
	contentType, encoding string
	parts                 [][]byte
}

// success wraps data, which may be JSON already, in Prometheus's envelope.
func success(data any, warnings []string, infos ...string) (*response, error) {
	parts, encoded := data.([][]byte)
	if !encoded {
		text, err := json.Marshal(data)
		if err != nil {
			return nil, err
		}
		parts = [][]byte{text}
	}
	head, err := json.Marshal(struct {
		Status   string   `json:"status"`
		Warnings []string `json:"warnings,omitempty"`
		Infos    []string `json:"infos,omitempty"`
	}{"success", warnings, infos})
	if err != nil {
		return nil, err
	}
	head = append(head[:len(head)-1], `,"data":`...)
	return &response{contentType: "application/json", parts: append(append([][]byte{head}, parts...), []byte("}"))}, nil
}

// send ignores errors, which mean that the client has gone.
func (r *response) send(w http.ResponseWriter, status int) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
	w.Header().Set("Content-Type", r.contentType)
	if r.encoding != "" {
		w.Header().Set("Content-Encoding", r.encoding)
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	for _, part := range r.parts {
		if _, err := w.Write(part); err != nil {
			return
		}
	}
}

// refusal is an error with its HTTP status and Prometheus's name for its kind.
type refusal struct {
	error
	status int
	kind   string
}

func invalid(format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), http.StatusBadRequest, "bad_data"}
}

func refusalOf(err error) refusal {
	refused := refusal{err, http.StatusUnprocessableEntity, "execution"}
	switch {
	case errors.As(err, &refused):
	case errors.Is(err, throttle.ErrBusy):
		refused.status, refused.kind = http.StatusServiceUnavailable, "unavailable"
	case errors.Is(err, throttle.ErrTimeout):
		refused.status, refused.kind = http.StatusServiceUnavailable, "timeout"
	}
	return refused
}

func fail(w http.ResponseWriter, err error) {
	refused := refusalOf(err)
	switch refused.status {
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	case http.StatusMethodNotAllowed:
		w.Header().Set("Allow", "GET, HEAD, POST")
	}
	text, _ := json.Marshal(map[string]string{"status": "error", "errorType": refused.kind, "error": err.Error()}) // strings cannot fail
	(&response{contentType: "application/json", parts: [][]byte{text}}).send(w, refused.status)
}
