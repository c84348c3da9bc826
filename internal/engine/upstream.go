package engine

import (
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// The lanes that a read can take. Each is narrower than the one before and lies
// within it, so history never fills the room of live steps, and a slow
// expression never fills the room of history.
const (
	liveLane = iota
	bulkLane
	slowLane
	lanes
)

// upstream is the source that all forecasts share.
type upstream struct {
	source ingest.Source
	delay  time.Duration
	lanes  [lanes]slots
}

func newUpstream(cfg config.Source, source ingest.Source, memoryLimit int64, previous *upstream) *upstream {
	most := max(cfg.MaxConcurrentReads, 1)
	u := &upstream{source: source, delay: cfg.Delay}
	if previous != nil && cap(previous.lanes[liveLane]) == most {
		u.lanes = previous.lanes // reads in flight still count
		return u
	}
	bulk := most - 1
	if memoryLimit > 0 {
		bulk = min(bulk, 2+int(memoryLimit>>30)) // each holds a whole slice
	}
	u.lanes = [lanes]slots{newSlots(most), newSlots(bulk), newSlots(min(most/2, bulk-1))}
	return u
}

var errTooSlow = errors.New("the read is too slow for its lane")

// read waits for room in a lane, and reports how long the read itself took. A
// live read that turns out slow starts again in the slow lane, or a few of
// them would hold up every forecast until they time out.
func (u *upstream) read(ctx context.Context, query ingest.Query, lane int, team *quota) ([]ingest.Series, time.Duration, error) {
	series, took, err := u.readIn(ctx, query, lane, team)
	if errors.Is(err, errTooSlow) {
		return u.readIn(ctx, query, slowLane, team)
	}
	return series, took, err
}

func (u *upstream) readIn(ctx context.Context, query ingest.Query, lane int, team *quota) (series []ingest.Series, took time.Duration, err error) {
	rooms := slices.Clone(u.lanes[:lane+1])
	if team != nil {
		rooms = append(rooms, team.turns[lane])
	}
	for _, room := range slices.Backward(rooms) {
		if err := room.acquire(ctx); err != nil {
			return nil, 0, err
		}
		defer room.release()
	}
	if lane == liveLane {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, slowRead, errTooSlow)
		defer cancel()
	}
	start := time.Now()
	err = safely(func() (err error) {
		series, err = u.source.Read(ctx, query)
		return err
	})
	if err != nil && errors.Is(context.Cause(ctx), errTooSlow) {
		err = errTooSlow
	}
	return series, time.Since(start), err
}

// isServerFault reports whether err is about the server and not about what was asked of it.
func isServerFault(err error) bool {
	if status, ok := errors.AsType[*ingest.StatusError](err); ok {
		switch status.Code {
		case http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusTooManyRequests, http.StatusBadGateway:
			return true
		}
	}
	dial, ok := errors.AsType[*net.OpError](err)
	return ok && dial.Op == "dial"
}

const (
	firstBackoff      = time.Second
	longestBackoff    = 30 * time.Second
	longestRetryAfter = 5 * time.Minute
)

// backoff is the wait after some failures in a row, of which err was the last.
func backoff(failures int, err error) time.Duration {
	wait := min(firstBackoff<<min(failures-1, 10), longestBackoff)
	if errors.Is(err, ingest.ErrTooLarge) {
		wait = 2 * longestBackoff // costly for Prometheus, and no better soon
	}
	return max(wait, min(ingest.RetryAfter(err), longestRetryAfter))
}
