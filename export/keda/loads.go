package keda

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"
	"weak"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/query/selector"
	"github.com/promcast/promcast/internal/query/throttle"
)

// The limits of matching selectors. docs/keda.md states them.
const (
	maxThrottledCalls = 1024
	selectTimeout     = 5 * time.Second
	// A selector that took less than quickSelect does not wait for costly ones at the next step.
	quickSelect   = 20 * time.Millisecond
	maxKnownLoads = 20_000
)

// loads sums each selector once a step, however often KEDA asks. Selectors that
// may be costly share a small part of the CPU, so that they delay no others.
type loads struct {
	limiter *throttle.Limiter
	known   *boundedMap[[sha256.Size]byte, knownLoad]
}

type knownLoad struct {
	load
	// of is weak, so that a trigger that is gone keeps no old step in memory.
	of    weak.Pointer[view.Forecast]
	quick bool
}

func newLoads() *loads {
	return &loads{
		limiter: throttle.New(throttle.Background(maxThrottledCalls, selectTimeout)),
		known:   newBoundedMap[[sha256.Size]byte, knownLoad](maxKnownLoads),
	}
}

func (l *loads) sum(ctx context.Context, f *view.Forecast, text string) (load, error) {
	key := sha256.Sum256([]byte(f.Config.Name + "\x00" + text))
	last, _ := l.known.get(key)
	if last.of.Value() == f {
		return last.load, nil
	}
	sum := l.sumThrottled
	if last.quick || selector.IsPlain(text) {
		sum = sumAtOnce
	}
	found, took, err := sum(ctx, f, text)
	switch {
	case err == nil:
		l.known.put(key, knownLoad{found, weak.Make(f), took < quickSelect})
		return found, nil
	case ctx.Err() != nil:
		return load{}, status.FromContextError(ctx.Err()).Err()
	case errors.Is(err, throttle.ErrBusy), errors.Is(err, throttle.ErrTimeout):
		l.known.put(key, knownLoad{})
		return load{}, status.Errorf(codes.ResourceExhausted, "forecast %q: matching the selector %.100s: %v", f.Config.Name, text, err)
	}
	return load{}, err
}

// sumAtOnce has a deadline too, since a selector may have been quick only while there were few series.
func sumAtOnce(ctx context.Context, f *view.Forecast, text string) (load, time.Duration, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, selectTimeout, throttle.ErrTimeout)
	defer cancel()
	start := time.Now()
	found, err := sumLoad(f, text, ctx.Err)
	if errors.Is(err, context.DeadlineExceeded) {
		err = context.Cause(ctx)
	}
	return found, time.Since(start), err
}

func (l *loads) sumThrottled(ctx context.Context, f *view.Forecast, text string) (found load, took time.Duration, err error) {
	ticket, err := l.limiter.Admit(ctx)
	if err != nil {
		return load{}, 0, err
	}
	defer ticket.Release()
	err = ticket.Run(func() (err error) {
		found, err = sumLoad(f, text, ticket.Check)
		return err
	})
	return found, ticket.Used(), err
}
