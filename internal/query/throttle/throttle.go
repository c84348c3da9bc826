// Package throttle bounds the CPU that requests take, so that no number of
// them can starve the forecasts. Requests take short turns at a few cores, so a
// cheap one does not wait for a costly one to end.
package throttle

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/metrics"
	"sync"
	"time"
)

const (
	// turn is how long a request runs before it lets the next one in.
	turn = 10 * time.Millisecond
	// refusalDelay keeps a client that retries at once from spinning.
	refusalDelay = 50 * time.Millisecond
	// While other work has every core, a turn waits up to maxWaitFactor times as long as the last one took.
	maxWaitFactor = 20
)

// The reasons for which a Limiter refuses a request.
var (
	ErrBusy    = errors.New("too many requests at once")
	ErrTimeout = errors.New("the request took too long")
)

// Limits apply to all the requests of one Limiter together.
type Limits struct {
	// Requests is how many may be under way, running or waiting.
	Requests int
	// Timeout is how long one may take, waiting included.
	Timeout time.Duration
	// Running is how many may run at the same moment.
	Running int
	// Cores is the CPU that they may use in the long run, and Burst the CPU
	// time that they may use beyond that after a quiet spell.
	Cores float64
	Burst time.Duration
}

// Background returns limits that leave seven eighths of the CPU to other work, on two cores or more.
func Background(requests int, timeout time.Duration) Limits {
	running := max(runtime.GOMAXPROCS(0)/2, 1)
	return Limits{Requests: requests, Timeout: timeout, Running: running, Cores: float64(running) / 4, Burst: time.Second}
}

// Limiter is safe for concurrent use.
type Limiter struct {
	limits            Limits
	tooLong           error
	admitted, running chan struct{}
	coreIsFree        func() bool

	mu sync.Mutex
	// paidAt is when the CPU time used so far will have been earned, at the rate of Limits.Cores.
	paidAt   time.Time
	lastTurn time.Duration
}

// New returns an idle Limiter.
func New(limits Limits) *Limiter {
	return &Limiter{
		limits: limits, tooLong: fmt.Errorf("%w: the limit is %s", ErrTimeout, limits.Timeout), coreIsFree: coreIsFree,
		admitted: make(chan struct{}, limits.Requests), running: make(chan struct{}, limits.Running),
	}
}

// Admit gives a request its place, or fails with ErrBusy. The caller must Release the Ticket.
func (l *Limiter) Admit(ctx context.Context) (*Ticket, error) {
	select {
	case l.admitted <- struct{}{}:
		t := &Ticket{limiter: l}
		t.ctx, t.cancel = context.WithTimeoutCause(ctx, l.limits.Timeout, l.tooLong)
		return t, nil
	default:
		sleep(ctx, refusalDelay)
		return nil, fmt.Errorf("%w: the limit is %d", ErrBusy, l.limits.Requests)
	}
}

func (l *Limiter) timeToEarn(cpu time.Duration) time.Duration {
	return time.Duration(float64(cpu) / l.limits.Cores)
}

func (l *Limiter) charge(start time.Time, took time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.paidAt.Before(start) {
		l.paidAt = start
	}
	l.paidAt, l.lastTurn = l.paidAt.Add(l.timeToEarn(took)), took
}

// pace waits until the next turn has been earned. Once half of the burst is
// spent, it also waits for a free core, and so keeps out of the way of a step.
func (l *Limiter) pace(ctx context.Context) {
	l.mu.Lock()
	owed, burst, giveUp := max(time.Until(l.paidAt), 0), l.timeToEarn(l.limits.Burst), time.Now().Add(maxWaitFactor*l.lastTurn)
	l.mu.Unlock()
	sleep(ctx, owed-burst)
	for owed > burst/2 && ctx.Err() == nil && time.Now().Before(giveUp) && !l.coreIsFree() {
		sleep(ctx, turn/2)
	}
}

// coreIsFree reports whether the caller could go on without keeping another goroutine waiting.
func coreIsFree() bool {
	counts := []metrics.Sample{{Name: "/sched/goroutines/running:goroutines"}, {Name: "/sched/goroutines/runnable:goroutines"}}
	metrics.Read(counts)
	return counts[0].Value.Uint64()+counts[1].Value.Uint64() <= uint64(runtime.GOMAXPROCS(0))
}

func sleep(ctx context.Context, d time.Duration) {
	if d <= 0 {
		return
	}
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
