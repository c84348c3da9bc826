package engine

import (
	"context"
	"time"

	"github.com/promcast/promcast/forecast"
)

// longestFit keeps one fit from holding a trainer for ever.
const longestFit = 10 * time.Minute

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
		for _, m := range r.published.Load().members {
			if r.engine.trainers.acquire(ctx) != nil {
				return
			}
			fit := r.dueFit(m)
			if fit == nil {
				r.engine.trainers.release()
				continue
			}
			// A stop does not wait for a fit, which touches nothing but its own data.
			go func() {
				defer r.engine.trainers.release()
				r.fit(ctx, m, fit)
			}()
		}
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
