package promapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/query/throttle"
)

var errTooManySamples = errors.New("the query needs too many samples")

// Times are kept between these, in Unix milliseconds. Clients send far wider ones to mean "all".
const earliest, latest = 0, 253402300799000

// request is one call. It belongs to one goroutine, and implements view.Pacer.
type request struct {
	*api
	http   *http.Request
	body   []byte // of a remote read
	ticket *throttle.Ticket
	tier   tier

	// The rest is that of the present attempt.
	ctx      context.Context
	watchdog *time.Timer
	now      time.Time
	samples  int
	warnings []string
}

func readForm(r *request) error {
	if method := r.http.Method; method != http.MethodGet && method != http.MethodHead && method != http.MethodPost {
		return refusal{errors.New("use GET or POST"), http.StatusMethodNotAllowed, "bad_data"}
	}
	if size := len(r.http.URL.RawQuery); size > maxBodyBytes {
		return invalid("the parameters have %d bytes, and the limit is %d", size, maxBodyBytes)
	}
	err := r.http.ParseForm()
	if err == nil {
		err = r.http.ParseMultipartForm(maxBodyBytes)
	}
	if errors.Is(err, http.ErrNotMultipart) {
		return nil
	}
	return unreadable(err)
}

func readBody(r *request) (err error) {
	r.body, err = io.ReadAll(r.http.Body)
	return unreadable(err)
}

func unreadable(err error) error {
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return invalid("the request has more than %d bytes, which is the limit", maxBodyBytes)
	} else if err != nil {
		return invalid("the request cannot be read: %w", err)
	}
	return nil
}

// ownTimeout lets a request ask for less time than the limit.
func (r *request) ownTimeout() (context.Context, context.CancelFunc, error) {
	own, err := r.duration("timeout", 2*timeout)
	if err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithTimeoutCause(r.http.Context(), own, fmt.Errorf("%w: it asked for %s", throttle.ErrTimeout, own))
	return ctx, cancel, nil
}

// attempt answers within the request's tier. Prometheus's engine can compute for
// long without reading a sample, and so without a Check. A watchdog ends that.
func (r *request) attempt(answer func(*request) (*response, error)) (reply *response, err error) {
	ctx, cancel := context.WithCancelCause(r.ticket.Context())
	defer cancel(nil)
	err = r.ticket.Run(func() error {
		r.watchdog = time.AfterFunc(r.longestTurn, func() {
			cancel(fmt.Errorf("%w: it computed for %s without reading a sample, which is the limit", throttle.ErrTimeout, r.longestTurn))
		})
		defer r.watchdog.Stop()
		r.ctx, r.now, r.samples, r.warnings = ctx, time.Now(), 0, nil
		reply, err = answer(r)
		return err
	})
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return reply, err
}

func (r *request) Context() context.Context { return r.ctx }

func (r *request) Check() error { return r.unwatched(r.ticket.Check) }

func (r *request) Wait(wait func() error) error {
	return r.unwatched(func() error { return r.ticket.Wait(wait) })
}

func (r *request) unwatched(pause func() error) error {
	r.watchdog.Stop()
	defer r.watchdog.Reset(r.longestTurn)
	if err := pause(); err != nil {
		return err
	}
	return context.Cause(r.ctx)
}

// hold counts memory that the request takes, in samples.
func (r *request) hold(samples int) error {
	if r.samples += samples; r.samples > r.tier.samples {
		return r.tooManySamples()
	}
	return nil
}

func (r *request) tooManySamples() error {
	return fmt.Errorf("%w: the limit is %d; select fewer series, a shorter range or a longer step", errTooManySamples, r.tier.samples)
}

func (r *request) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); len(r.warnings) < maxAnnotations && !slices.Contains(r.warnings, text) {
		r.warnings = append(r.warnings, text)
	}
}

// time reads Unix seconds or RFC 3339. A parameter is required if its fallback is zero.
func (r *request) time(name string, fallback time.Time) (time.Time, error) {
	text := r.http.Form.Get(name)
	if text == "" && !fallback.IsZero() {
		return fallback, nil
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < math.MaxInt64/1000 {
		return time.UnixMilli(int64(math.Round(seconds * 1000))), nil
	}
	switch t, err := time.Parse(time.RFC3339Nano, text); {
	case err == nil:
		return t, nil
	case text == "-292273086-05-16T16:47:06Z": // Prometheus's own ends of time
		return time.UnixMilli(earliest), nil
	case text == "292277025-08-18T07:12:54.999999999Z":
		return time.UnixMilli(latest), nil
	}
	return time.Time{}, invalid("%s is %.100q, not a time in Unix seconds or RFC 3339", name, text)
}

// duration reads seconds, or text such as 5m. A parameter is required if its fallback is zero.
func (r *request) duration(name string, fallback time.Duration) (time.Duration, error) {
	text := r.http.Form.Get(name)
	if text == "" && fallback != 0 {
		return fallback, nil
	}
	parsed, _ := model.ParseDuration(text) // a failure gives 0
	d := time.Duration(parsed)
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < math.MaxInt64/1e9 {
		d = time.Duration(math.Round(seconds*1000)) * time.Millisecond
	}
	if d < time.Millisecond {
		return 0, invalid("%s is %.100q, not a duration of at least 1ms, such as 30 or 5m", name, text)
	}
	return d, nil
}

// truncated applies the parameter limit, for which 0 is none.
func truncated[S ~[]E, E any](r *request, list S) (S, error) {
	text := r.http.Form.Get("limit")
	if text == "" {
		return list, nil
	}
	limit, err := strconv.Atoi(text)
	if err != nil || limit < 0 {
		return nil, invalid("limit is %.100q, not a whole number of 0 or more", text)
	}
	if limit == 0 || len(list) <= limit {
		return list, nil
	}
	r.warn("results truncated due to limit")
	return list[:limit], nil
}
