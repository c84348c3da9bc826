package ingest

import (
	"errors"
	"time"

	"github.com/promcast/promcast/ingest/internal/transport"
)

// ErrTooLarge matches, with errors.Is, a read that passed a limit here or on
// the server. The same read will fail again; a shorter one may not.
var ErrTooLarge = transport.ErrTooLarge

// StatusError is a server's refusal. It has the fields Code (the HTTP status),
// Message and RetryAfter.
type StatusError = transport.StatusError

// RetryAfter returns how long the server behind err asked to be left alone, or 0.
func RetryAfter(err error) time.Duration {
	if status, ok := errors.AsType[*StatusError](err); ok {
		return status.RetryAfter
	}
	return 0
}
