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
}

const (
	maxErrorBody  = 64 << 10
	maxMessage    = 300
	maxRetryAfter = time.Hour
)

func newStatusError(response *http.Response, hidden secrets) *StatusError {
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBody)) // the status is news enough without it
	var envelope struct{ Error string }
	message := string(body)
	if json.Unmarshal(body, &envelope) == nil && envelope.Error != "" {
		message = envelope.Error
	} else if strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") {
		message = ""
	}
	return &StatusError{
		Code:       response.StatusCode,
		Message:    oneLine(hidden.scrub(message)),
		RetryAfter: retryAfter(response.Header.Get("Retry-After")),
	}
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

// limitMessage matches how Prometheus, Thanos, Mimir and VictoriaMetrics say that a query is too large.
var limitMessage = regexp.MustCompile(`exceeded sample limit|too many samples|exceeded maximum resolution|` +
	`exceeded (samples|chunks|series|bytes) limit|err-mimir-max-|-search\.max(Samples|Points|UniqueTimeseries|Memory)`)

// Is sorts the server's own limits with ErrTooLarge, and its timeouts with context.DeadlineExceeded.
func (e *StatusError) Is(target error) bool {
	switch target {
	case ErrTooLarge:
		return e.Code == http.StatusRequestEntityTooLarge || limitMessage.MatchString(e.Message)
	case context.DeadlineExceeded:
		return e.Code == http.StatusGatewayTimeout || strings.Contains(e.Message, "query timed out")
	}
	return false
}
