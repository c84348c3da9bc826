package engine

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/promcast/promcast/forecast"
)

const (
	// longestFit keeps one fit from holding a trainer for ever.
	longestFit = 10 * time.Minute
	// turn is how long a forecast goes on starting fits once it has a trainer.
	// At one fit a turn, each quick one would wait for another forecast's long one.
	turn = 30 * time.Second
)

// train offers every member a trainer after each step. A fit is only asked for
// once a trainer is free, so none waits in a queue with its copy of the data,
// and the forecasts take turns.
func (r *runner) train(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.stepped:
		}
		r.trainRound(ctx, r.published.Load().members)
	}
}

// trainRound takes turns until each member has been offered one.
func (r *runner) trainRound(ctx context.Context, members []*member) {
	round, end := context.WithCancel(ctx)
	defer end()
	var next atomic.Int64
	for round.Err() == nil && r.engine.trainers.acquire(round) == nil {
		// A stop does not wait for a fit, which touches nothing but its own data.
		go func() {
			defer r.engine.trainers.release()
			for start := time.Now(); round.Err() == nil && time.Since(start) < turn; {
				i := int(next.Add(1)) - 1
				if i >= len(members) {
					end()
				} else if fit := r.dueFit(members[i]); fit != nil {
					r.fit(ctx, members[i], fit)
				}
			}
		}()
	}
}

func (r *runner) dueFit(m *member) (fit *forecast.Fit) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.model == nil {
		return nil
	}
	if err := safely(func() error { fit = m.model.DueFit(); return nil }); err != nil {
		r.notePanic(m, err)
	}
	return fit
}

func (r *runner) fit(ctx context.Context, m *member, fit *forecast.Fit) {
	limited, cancel := context.WithTimeout(ctx, longestFit)
	defer cancel()
	err := safely(func() error { return fit.Run(limited) })
	if ctx.Err() != nil {
		return
	}
	r.stats.fits.Add(1)
	if err == nil {
		return
	}
	if count := r.stats.fitErrors.Add(1); count&(count-1) == 0 {
		r.logger.Warn("A fit failed; the series keeps its last good model", "series", m.labels.String(), "failures", count, "err", err)
	}
}
