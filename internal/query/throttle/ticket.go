package throttle

import (
	"cmp"
	"context"
	"time"
)

// Ticket is the place of one request. It belongs to one goroutine.
type Ticket struct {
	limiter *Limiter
	ctx     context.Context
	cancel  context.CancelFunc
	began   time.Time // of the present turn; zero between turns
	used    time.Duration
}

// Context ends when the client has gone or the time is up.
func (t *Ticket) Context() context.Context { return t.ctx }

// Run calls work once it is the request's turn. Work that can take more than a
// few milliseconds must call Check often, and stop at its first error.
func (t *Ticket) Run(work func() error) error {
	defer t.endTurn()
	if err := t.awaitTurn(); err != nil {
		return err
	}
	return work()
}

// Check lets other requests run if the turn is over. It fails with ErrTimeout,
// or with the context's error if the client has gone. Hold no lock while calling it.
func (t *Ticket) Check() error {
	if t.ctx.Err() != nil {
		return context.Cause(t.ctx)
	}
	if time.Since(t.began) < turn {
		return nil
	}
	t.endTurn()
	return t.awaitTurn()
}

// Wait gives up the turn while wait runs, which is for what takes time but no
// CPU, such as a lock. Call it within Run. It fails as Check does, or else as wait did.
func (t *Ticket) Wait(wait func() error) error {
	t.endTurn()
	err := wait()
	return cmp.Or(t.awaitTurn(), err)
}

// Used is the length of the request's finished turns.
func (t *Ticket) Used() time.Duration { return t.used }

// Release gives the place back.
func (t *Ticket) Release() {
	t.cancel()
	<-t.limiter.admitted
}

func (t *Ticket) awaitTurn() error {
	select {
	case t.limiter.running <- struct{}{}:
		t.limiter.pace(t.ctx)
		t.began = time.Now()
	case <-t.ctx.Done():
	}
	return context.Cause(t.ctx)
}

// endTurn charges time by the clock, since Go cannot tell a goroutine's CPU
// time. On a busy machine that charges more, which is when requests should give way.
func (t *Ticket) endTurn() {
	if t.began.IsZero() {
		return
	}
	took := time.Since(t.began)
	t.limiter.charge(t.began, took)
	t.began, t.used = time.Time{}, t.used+took
	<-t.limiter.running
}
