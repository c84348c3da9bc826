package transport

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// ErrTooLarge marks a read that passed a limit.
var ErrTooLarge = errors.New("too large")

// TooLarge returns an ErrTooLarge that names the limit.
func TooLarge(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrTooLarge, fmt.Sprintf(format, args...))
}

// StatusError is an answer whose status is not 200.
type StatusError struct {
	// Code is the HTTP status.
	Code int
	// Message is the start of the server's explanation, without secrets.
	Message string
	// RetryAfter is how long the server asked to be left alone, or 0.
	RetryAfter time.Duration

	// limited is read from the whole explanation, whose middle Message may lack.
	limited bool
}

const (
	maxErrorBody  = 64 << 10
	maxMessage    = 300
	maxRetryAfter = time.Hour
)

func newStatusError(response *http.Response, hidden secrets) *StatusError {
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBody)) // the status is news enough without it
	message := explanation(body)
	if strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") && !json.Valid(body) {
		message = ""
	}
	return &StatusError{
		Code:       response.StatusCode,
		Message:    oneLine(hidden.scrub(message)),
		RetryAfter: retryAfter(response.Header.Get("Retry-After")),
		limited:    limitMessage.MatchString(message),
	}
}

// explanation takes the text out of Prometheus's JSON error, or Google's and Azure's.
func explanation(body []byte) string {
	var plain struct{ Error string }
	if json.Unmarshal(body, &plain) == nil && plain.Error != "" {
		return plain.Error
	}
	var nested struct{ Error struct{ Message string } }
	if json.Unmarshal(body, &nested) == nil && nested.Error.Message != "" {
		return nested.Error.Message
	}
	return string(body)
}

// oneLine makes a server's text fit for a log. The cause tends to stand at the
// end of a long message, so the middle is cut.
func oneLine(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) })
	runes := []rune(strings.Join(words, " "))
	if len(runes) <= 2*maxMessage {
		return string(runes)
	}
	return string(runes[:maxMessage]) + " … " + string(runes[len(runes)-maxMessage:])
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	if until, err := http.ParseTime(header); err == nil {
		return min(max(time.Until(until), 0), maxRetryAfter)
	}
	return 0
}

func (e *StatusError) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("HTTP %d %s", e.Code, http.StatusText(e.Code)))
	if e.Message != "" {
		text += ": " + e.Message
	}
	switch {
	case e.Code == http.StatusUnauthorized || e.Code == http.StatusForbidden:
		text += " (check the credentials and tenant header in the source's settings or --prometheus.http-config.file)"
	case e.Code/100 == 3:
		text += " (give the address that it redirects to as the URL)"
	}
	return text
}

// limitMessage matches how servers say that a query is too large.
var limitMessage = regexp.MustCompile("(?i)" + strings.Join([]string{
	// Prometheus
	`exceeded sample limit`, `too many samples`, `exceeded maximum resolution`,
	// Thanos, and the store gateways built on it
	`exceeded (samples|chunks|series|bytes) limit`, `limit \d+ violated`, `message larger than max`,
	// Cortex and Amazon's service
	`the query hit the .{1,40} limit`, `the query time range exceeds the limit`,
	// Mimir
	`err-mimir-max-`, `the query exceeded the .{1,80} limit`,
	// VictoriaMetrics
	`-search\.max(Samples|Points|UniqueTimeseries|Memory|Series|ResponseSeries)`, `not enough memory for processing`,
	`number of matching (unique )?time ?series exceeds`,
}, "|"))

// timeoutMessage matches how Prometheus and VictoriaMetrics say that a query took too long.
var timeoutMessage = regexp.MustCompile(`query timed out|timeout exceeded (during|while|before)`)

// Reported returns the error for a failure that a server tells of in a successful answer.
func Reported(what, message string) error {
	if limitMessage.MatchString(message) {
		return TooLarge("%s: %s", what, message)
	}
	return fmt.Errorf("%s: %s", what, message)
}

// Is sorts the server's own limits with ErrTooLarge, and its timeouts with context.DeadlineExceeded.
func (e *StatusError) Is(target error) bool {
	switch target {
	case ErrTooLarge:
		return e.Code == http.StatusRequestEntityTooLarge || e.limited || limitMessage.MatchString(e.Message)
	case context.DeadlineExceeded:
		return e.Code == http.StatusGatewayTimeout || timeoutMessage.MatchString(e.Message)
	}
	return false
}
