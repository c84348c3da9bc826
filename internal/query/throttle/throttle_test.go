package throttle

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var limits = Limits{Requests: 4, Timeout: 10 * time.Second, Running: 1, Cores: 0.25, Burst: time.Second}

// cpu stands for the machine: on a fake clock, sleeping is work.
type cpu struct {
	*Limiter
	millis, running  atomic.Int64
	overlapped, busy atomic.Bool
}

func newCPU() *cpu {
	c := &cpu{Limiter: New(limits)}
	c.coreIsFree = func() bool { return !c.busy.Load() }
	return c
}

func (c *cpu) request(ctx context.Context, cost time.Duration) (time.Duration, error) {
	start := time.Now()
	ticket, err := c.Admit(ctx)
	if err != nil {
		return time.Since(start), err
	}
	defer ticket.Release()
	err = ticket.Run(func() error {
		for range cost.Milliseconds() {
			if err := ticket.Check(); err != nil {
				return err
			}
			if c.running.Add(1) > 1 {
				c.overlapped.Store(true)
			}
			time.Sleep(time.Millisecond)
			c.running.Add(-1)
			c.millis.Add(1)
		}
		return nil
	})
	return time.Since(start), err
}

func TestAFloodGetsItsShareAndNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCPU()
		time.Sleep(time.Hour) // which must save up no more than the burst
		ctx, cancel := context.WithTimeout(t.Context(), 40*time.Second)
		defer cancel()
		var clients sync.WaitGroup
		for range 10 {
			clients.Go(func() {
				for ctx.Err() == nil {
					_, _ = c.request(ctx, 300*time.Millisecond)
				}
			})
		}
		clients.Wait()
		if got := c.millis.Load(); got < 10_900 || got > 11_100 || c.overlapped.Load() {
			t.Errorf("in 40 s they used %d ms, not a quarter and the burst; overlapped: %v", got, c.overlapped.Load())
		}
		time.Sleep(5 * time.Second)
		if took, err := c.request(t.Context(), time.Second); took != time.Second || err != nil {
			t.Errorf("afterwards a second of work takes %s, %v", took, err)
		}
	})
}

func TestCostlyRequestsTimeOutAndLetCheapOnesPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCPU()
		var clients sync.WaitGroup
		costly := func() {
			if took, err := c.request(t.Context(), time.Hour); !errors.Is(err, ErrTimeout) || took > limits.Timeout+turn {
				t.Errorf("a costly request: %s, %v", took, err)
			}
		}
		for range limits.Requests - 1 {
			clients.Go(costly)
		}
		time.Sleep(3 * time.Second)
		if took, err := c.request(t.Context(), time.Millisecond); took > 200*time.Millisecond || err != nil {
			t.Errorf("a cheap request: %s, %v", took, err)
		}
		clients.Go(costly)
		synctest.Wait()
		if took, err := c.request(t.Context(), time.Millisecond); took != refusalDelay || !errors.Is(err, ErrBusy) {
			t.Errorf("one too many: %s, %v", took, err)
		}
		clients.Wait()
	})
}

func TestWorkStopsWhenTheClientHasGone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCPU()
		ctx, leave := context.WithCancel(t.Context())
		time.AfterFunc(5*time.Millisecond, leave)
		var clients sync.WaitGroup
		for range limits.Requests { // one runs, and the others wait
			clients.Go(func() {
				if took, err := c.request(ctx, time.Hour); !errors.Is(err, context.Canceled) || took > 6*time.Millisecond {
					t.Errorf("%s, %v", took, err)
				}
			})
		}
		clients.Wait()
		if len(c.admitted)+len(c.Limiter.running) != 0 {
			t.Error("a place was not given back")
		}
	})
}

func TestHeavyUseGivesWayToOtherWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCPU()
		c.busy.Store(true)
		if took, err := c.request(t.Context(), 400*time.Millisecond); took != 400*time.Millisecond || err != nil {
			t.Errorf("light use takes %s, %v", took, err)
		}
		c.busy.Store(false)
		_, _ = c.request(t.Context(), time.Second)
		c.busy.Store(true)
		if took, err := c.request(t.Context(), 5*turn); took < 5*maxWaitFactor*turn || took > 6*maxWaitFactor*turn || err != nil {
			t.Errorf("five turns after heavy use take %s, %v", took, err)
		}
	})
}

func TestCoreIsFree(t *testing.T) {
	var stop atomic.Bool
	var spinners sync.WaitGroup
	for range 2 * runtime.GOMAXPROCS(0) {
		spinners.Go(func() {
			for !stop.Load() {
				runtime.Gosched()
			}
		})
	}
	if coreIsFree() {
		t.Error("a core is free while all spin")
	}
	stop.Store(true)
	spinners.Wait()
	for start := time.Now(); !coreIsFree(); time.Sleep(time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatal("no core is free in an idle process")
		}
	}
}

func TestAWaitingRequestHoldsNoTurnAndIsNotCharged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCPU()
		waiter, err := c.Admit(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer waiter.Release()
		err = waiter.Run(func() error {
			return waiter.Wait(func() error {
				_, err := c.request(t.Context(), 100*time.Millisecond)
				return err
			})
		})
		if err != nil || waiter.Used() != 0 {
			t.Errorf("a wait for another request used %s and gave %v", waiter.Used(), err)
		}
	})
}
