package api

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/promcast/promcast/internal/query/throttle"
)

const (
	maxQueryBytes = 16 << 10
	maxQuantiles  = 20
)

// request is a call with none but its route's parameters.
type request struct {
	url.Values
	id     string
	now    time.Time
	ticket *throttle.Ticket
}

// check belongs in every loop that can take long. It lets other requests run,
// and fails once the client has gone or the time is up.
func (r *request) check() error { return r.ticket.Check() }

// parseRequest refuses an unknown parameter, since a misspelt filter would silently match everything.
func parseRequest(r *http.Request, allowed []string) (*request, error) {
	if size := len(r.URL.RawQuery); size > maxQueryBytes {
		return nil, invalid("the query has %d bytes, and the limit is %d", size, maxQueryBytes)
	}
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, invalid("the query is not URL-encoded: %v", err)
	}
	for name, given := range values {
		if !slices.Contains(allowed, name) {
			return nil, invalid("unknown parameter %.100q: this route takes [%s]", name, strings.Join(allowed, ", "))
		}
		if len(given) > 1 && name != "quantile" {
			return nil, invalid("%s is given %d times", name, len(given))
		}
	}
	return &request{Values: values, id: r.PathValue("id")}, nil
}

func invalid(format string, args ...any) error {
	return refuse(http.StatusBadRequest, format, args...)
}

func (r *request) integer(name string, fallback, most int) (int, error) {
	text := r.Get(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 || n > most {
		return 0, invalid("%s is %.100q, not a whole number from 0 to %d", name, text, most)
	}
	return n, nil
}

// quantiles returns the values of a parameter in the order given.
func (r *request) quantiles(name string, fallback ...float64) ([]float64, error) {
	texts := r.Values[name]
	if len(texts) == 0 {
		return fallback, nil
	}
	if len(texts) > maxQuantiles {
		return nil, invalid("%s is given %d times, and the limit is %d", name, len(texts), maxQuantiles)
	}
	levels := make([]float64, len(texts))
	for i, text := range texts {
		levels[i], _ = strconv.ParseFloat(text, 64) // a failure gives 0 or an infinity
		if between := 0 < levels[i] && levels[i] < 1; !between {
			return nil, invalid("%s is %.100q, not a number between 0 and 1", name, text)
		}
	}
	return levels, nil
}
