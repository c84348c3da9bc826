package engine

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/promcast/promcast/forecast"
)

const (
	// longestFit keeps one fit from holding a core for ever.
	longestFit = 10 * time.Minute
	// turn is how long a forecast goes on starting fits once it has a core.
	// At one fit a turn, each quick one would wait for another forecast's long one.
	turn = 30 * time.Second
)

// trainer runs the fits of one forecast in the background.
type trainer struct {
	*env
	stepped chan struct{}
}

func newTrainer(e *env) *trainer { return &trainer{env: e, stepped: make(chan struct{}, 1)} }

// run offers every series a core after each step. A fit is only asked for
// once a core is free, so none waits in a queue with its copy of the data,
// and the forecasts take turns.
func (t *trainer) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-t.stepped:
		}
		t.round(ctx, t.published.Load().tracked)
	}
}

// round takes turns until each series has been offered one.
func (t *trainer) round(ctx context.Context, tracked []*trackedSeries) {
	round, end := context.WithCancel(ctx)
	defer end()
	var next atomic.Int64
	for round.Err() == nil && t.engine.trainers.acquire(round) == nil {
		// A stop does not wait for a fit, which touches nothing but its own data.
		go func() {
			defer t.engine.trainers.release()
			for start := time.Now(); round.Err() == nil && time.Since(start) < turn; {
				i := int(next.Add(1)) - 1
				if i >= len(tracked) {
					end()
				} else if fit := t.dueFit(tracked[i]); fit != nil {
					t.fit(ctx, tracked[i], fit)
				}
			}
		}()
	}
}

func (t *trainer) dueFit(m *trackedSeries) (fit *forecast.Fit) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.model == nil {
		return nil
	}
	if err := safely(func() error { fit = m.model.DueFit(); return nil }); err != nil {
		t.notePanic(m, err)
	}
	return fit
}

func (t *trainer) fit(ctx context.Context, m *trackedSeries, fit *forecast.Fit) {
	limited, cancel := context.WithTimeout(ctx, longestFit)
	defer cancel()
	err := safely(func() error { return fit.Run(limited) })
	if ctx.Err() != nil {
		return
	}
	t.stats.fits.Add(1)
	if err == nil {
		return
	}
	if count := t.stats.fitErrors.Add(1); count&(count-1) == 0 {
		t.logger.Warn("A fit failed; the series keeps its last good model", "series", m.labels.String(), "failures", count, "err", err)
	}
}
