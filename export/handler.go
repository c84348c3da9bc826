// Package export serves forecasts as Prometheus metrics.
//
// A program that steps its own forecast.Series publishes them to a [Forecast],
// puts its forecasts on a [Board], and gives that to [Handler] and to package keda.
//
// The handler streams the text format itself. A prometheus.Collector would hold
// every sample of a scrape in memory at once, and let one bad series fail them all.
package export

import (
	"bufio"
	"compress/gzip"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"
)

const (
	maxScrapes = 16
	// writeTimeout takes the place back from a scraper that has stopped reading.
	writeTimeout = time.Minute
	bufferSize   = 64 << 10
)

type handler struct {
	board   Board
	own     prometheus.Gatherer
	logger  *slog.Logger
	scrapes chan struct{}
}

// Handler serves /metrics: the process's own metrics, then the forecasts on the board.
// Both own and logger may be nil.
func Handler(board Board, own prometheus.Gatherer, logger *slog.Logger) http.Handler {
	if own == nil {
		own = prometheus.Gatherers{}
	}
	if logger == nil {
		logger = slog.New(slog.DiscardHandler)
	}
	return &handler{board: board, own: own, logger: logger, scrapes: make(chan struct{}, maxScrapes)}
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	select {
	case h.scrapes <- struct{}{}:
		defer func() { <-h.scrapes }()
	default:
		http.Error(w, "too many scrapes at once: the limit is "+strconv.Itoa(maxScrapes), http.StatusServiceUnavailable)
		return
	}
	// A writer without deadlines is still worth answering.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))

	format := expfmt.NegotiateAccept(r.Header, expfmt.FmtText)
	w.Header().Set("Content-Type", string(format))
	w.Header().Set("Vary", "Accept, Accept-Encoding")
	write := h.write
	if acceptsGzip(r.Header) {
		w.Header().Set("Content-Encoding", "gzip")
		write = h.writeGzip
	}
	if err := write(w, format); err != nil {
		h.logger.Debug("A scrape was cut short", "err", err)
	}
}

func (h *handler) writeGzip(w io.Writer, format expfmt.Format) error {
	compressed, err := gzip.NewWriterLevel(w, gzip.BestSpeed)
	if err != nil {
		return err
	}
	if err := h.write(compressed, format); err != nil {
		return err
	}
	return compressed.Close()
}

func (h *handler) write(w io.Writer, format expfmt.Format) error {
	out := bufio.NewWriterSize(w, bufferSize)
	own, err := h.own.Gather()
	if err != nil {
		h.logger.Error("Some of promcast's own metrics are missing from a scrape", "err", err)
	}
	encoder := expfmt.NewEncoder(out, format)
	for _, metrics := range own {
		if err := encoder.Encode(metrics); err != nil {
			return err
		}
	}
	if err := writeForecasts(out, h.board.Forecasts(), format.ToEscapingScheme(), time.Now()); err != nil {
		return err
	}
	return out.Flush()
}

func acceptsGzip(header http.Header) bool {
	for offer := range strings.SplitSeq(header.Get("Accept-Encoding"), ",") {
		coding, weight, weighted := strings.Cut(strings.ReplaceAll(offer, " ", ""), ";q=")
		if strings.EqualFold(coding, "gzip") {
			q, _ := strconv.ParseFloat(weight, 64)
			return !weighted || q > 0
		}
	}
	return false
}
