package engine

import (
	"container/list"
	"fmt"
	"slices"
	"sync"
	"time"
	"unsafe"
	"weak"

	"github.com/prometheus/prometheus/model/labels"
	"golang.org/x/sync/semaphore"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config/spec"
	"github.com/promcast/promcast/internal/engine/view"
)

// The limits of the replays that queries leave behind. docs/promql.md states them.
const (
	mostReplayBytes = 160_000_000
	// replayShare is the part of a memory limit that they may take: an eighth.
	replayShare  = 8
	replayExpiry = 10 * time.Minute
)

// purpose is what a series is replayed for.
type purpose int

const (
	// forPast runs the forecast's own model, and keeps every step.
	forPast purpose = iota
	// forPath runs auto, to look farther ahead than the forecast's own model does.
	forPath
)

// replayKey changes with a reload, and when history is learnt anew. It keeps neither alive.
type replayKey struct {
	trackedSeries weak.Pointer[trackedSeries]
	plan          weak.Pointer[plan]
	purpose       purpose
}

// replay is a scratch model of one series. It goes on from where the last query left it, also one that timed out.
type replay struct {
	key   replayKey
	bytes int64
	// users, usedAt and place belong to the cache's lock.
	users  int
	usedAt time.Time
	place  *list.Element

	// lock guards the rest.
	lock  slots
	copy  *trackedSeries
	steps []view.Step
}

// replayCache keeps the replays that were used last, within a number of bytes.
type replayCache struct {
	limit int64
	// inUse makes queries wait until their replays fit beside those of others.
	inUse *semaphore.Weighted

	mu     sync.Mutex
	byKey  map[replayKey]*replay
	idle   list.List // longest unused first
	bytes  int64
	expiry *time.Timer
}

func newReplayCache(memoryLimit int64) *replayCache {
	limit := int64(mostReplayBytes)
	if memoryLimit > 0 {
		limit = min(limit, memoryLimit/replayShare)
	}
	return &replayCache{limit: limit, inUse: semaphore.NewWeighted(limit), byKey: map[replayKey]*replay{}}
}

// take returns the replays of keys, which stay until they are given back. If
// the new ones would not fit, as fits tells, it returns nil.
func (c *replayCache) take(keys []replayKey, each int64, fits func(n int) bool) []*replay {
	c.mu.Lock()
	defer c.mu.Unlock()
	missing := 0
	for _, key := range keys {
		if c.byKey[key] == nil {
			missing++
		}
	}
	if !fits(missing) {
		return nil
	}
	replays := make([]*replay, len(keys))
	for i, key := range keys {
		r := c.byKey[key]
		if r == nil {
			r = &replay{key: key, bytes: each, lock: newSlots(1)}
			c.byKey[key], c.bytes = r, c.bytes+each
		} else if r.users == 0 {
			c.idle.Remove(r.place)
		}
		r.users++
		replays[i] = r
	}
	c.evictWhile(func(*replay) bool { return c.bytes > c.limit })
	return replays
}

func (c *replayCache) giveBack(replays []*replay) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range replays {
		if r.users--; r.users == 0 {
			r.usedAt, r.place = time.Now(), c.idle.PushBack(r)
		}
	}
	if c.expiry == nil {
		c.expiry = time.AfterFunc(replayExpiry, c.expire)
	}
}

func (c *replayCache) expire() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.evictWhile(func(r *replay) bool { return time.Since(r.usedAt) >= replayExpiry })
	if c.expiry = nil; c.idle.Len() > 0 {
		c.expiry = time.AfterFunc(replayExpiry-time.Since(c.idle.Front().Value.(*replay).usedAt), c.expire)
	}
}

func (c *replayCache) evictWhile(due func(oldest *replay) bool) {
	for c.idle.Len() > 0 && due(c.idle.Front().Value.(*replay)) {
		r := c.idle.Remove(c.idle.Front()).(*replay)
		delete(c.byKey, r.key)
		c.bytes -= r.bytes
	}
}

// keptSteps leaves room beyond the history, so that old steps are seldom dropped.
func (p *plan) keptSteps() int {
	steps := int(p.config.History/p.step) + 1
	return steps + steps/16 + 1
}

func (p *plan) replayBytes(why purpose) int64 {
	if why == forPath {
		return leastSeriesBytes
	}
	return p.seriesBytes + int64(p.keptSteps())*int64(unsafe.Sizeof(view.Step{}))
}

// withReplays brings the replay of each series up to until, and then calls use with each.
func (q *query) withReplays(tracked []*trackedSeries, why purpose, until time.Time, use func(i int, r *replay) error) error {
	cache, each := q.engine.queries.replays, q.replayBytes(why)
	bytes := each * int64(len(tracked))
	if bytes > cache.limit {
		return fmt.Errorf("%w: the query selects %d of forecast %q, and the limit is %d; narrow it by labels",
			view.ErrTooManySeries, len(tracked), q.config.Name, cache.limit/each)
	}
	keys := make([]replayKey, len(tracked))
	for i, m := range tracked {
		keys[i] = replayKey{weak.Make(m), weak.Make(q.plan), why}
	}
	var replays, locked []*replay
	var admitted int64
	defer func() {
		for _, r := range locked {
			r.lock.release()
		}
		cache.giveBack(replays)
		cache.inUse.Release(admitted)
	}()
	err := q.Wait(func() error {
		if err := cache.inUse.Acquire(q.Context(), bytes); err != nil {
			return err
		}
		admitted = bytes
		if replays = cache.take(keys, each, func(n int) bool { return q.engine.memory.fits(n, each) }); replays == nil {
			return fmt.Errorf("%w: the memory limit leaves no room for %d of forecast %q", view.ErrTooManySeries, len(tracked), q.config.Name)
		}
		// All queries lock in the order of the labels, so no two wait for each other.
		for _, i := range orderOf(tracked) {
			if err := replays[i].lock.acquire(q.Context()); err != nil {
				return err
			}
			locked = append(locked, replays[i])
		}
		return nil
	})
	if err == nil {
		err = q.extend(tracked, replays, until)
	}
	for i := 0; i < len(replays) && err == nil; i++ {
		err = safely(func() error { return use(i, replays[i]) })
	}
	return err
}

func orderOf(tracked []*trackedSeries) []int {
	order := make([]int, len(tracked))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return labels.Compare(tracked[a].labels, tracked[b].labels) })
	return order
}

// fits reports whether n more series of some bytes each would be admitted now.
func (b *budget) fits(n int, each int64) bool {
	granted := b.reserve(n, each)
	b.add(-granted, each)
	return granted == n
}

func (q *query) extend(tracked []*trackedSeries, replays []*replay, until time.Time) error {
	copies := make([]*trackedSeries, len(replays))
	for i, r := range replays {
		if r.copy == nil {
			if err := q.begin(r, tracked[i].labels); err != nil {
				return err
			}
		}
		copies[i] = r.copy
	}
	oldest := q.historyStart(q.last)
	err := safely(func() error {
		return q.feedPast(tracked, copies, until, func(i int) error {
			if r := replays[i]; r.key.purpose == forPast && !r.copy.last.Before(oldest) {
				r.record(oldest, q.keptSteps())
			}
			return nil
		})
	})
	if _, panicked := err.(*panicError); panicked { //nolint:errorlint // never wrapped
		for _, r := range replays {
			r.copy, r.steps = nil, nil
		}
	}
	return err
}

// begin gives a replay a model that has seen nothing.
func (q *query) begin(r *replay, series labels.Labels) error {
	forecaster, err := q.forecasters.For(series)
	if err == nil && r.key.purpose == forPath {
		config := forecaster.Config()
		config.Model, config.ModelOptions, config.Members, config.Prefilter, config.Limit = spec.DefaultModel, nil, nil, "", nil
		config.Horizon = q.config.Learner.Horizon // auto looks a day ahead in any case
		forecaster, err = forecast.New(config)
	}
	if err != nil {
		return err
	}
	r.copy = &trackedSeries{labels: series, result: q.blank, forecaster: forecaster, model: forecaster.NewSeries(), modelStep: q.step}
	return q.Check()
}

func (r *replay) record(oldest time.Time, room int) {
	if r.steps == nil {
		r.steps = make([]view.Step, 0, room)
	} else if len(r.steps) == cap(r.steps) {
		r.steps = slices.Delete(r.steps, 0, r.before(oldest))
	}
	r.steps = append(r.steps, view.StepOf(&r.copy.result))
}
