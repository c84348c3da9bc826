package backtest

import (
	"context"
	"fmt"
	"math"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/eventlog"
)

// replay is the walk of one model over one series.
type replay struct {
	settings   *config.Forecast
	forecaster *forecast.Forecaster
	model      *modelTally
	grid       ingest.Grid
	origins    origins
	options    Options
	name       string
	values     []float64
	signals    eventlog.Watcher
	traced     bool
	last       bool // the model has no further series

	chunks  chan chunk
	rows    *rows
	scorers []*scorer
	watcher *watcher
	tracer  *tracer
	outcome SeriesOutcome
}

// run fails only when ctx ends. A series that breaks its model says so in its outcome.
func (r *replay) run(ctx context.Context) error {
	r.outcome.Name = r.name
	r.rows = newRows(r.options.Files, r.name, r.settings.Quantiles)
	r.watcher = newWatcher(r.settings, r.grid, r.name)
	for _, horizon := range r.settings.Horizons {
		r.scorers = append(r.scorers, newScorer(r.values, r.grid.Step, horizon, r.settings.Quantiles))
	}
	if r.traced {
		r.tracer = newTracer(r.grid, r.settings.Horizons)
	}
	if err := r.walk(ctx); err != nil {
		r.outcome.Error = err.Error()
	}
	send(ctx, r.chunks, r.rows.take())
	r.outcome.Trace = r.tracer.finish()
	return ctx.Err()
}

func (r *replay) walk(ctx context.Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the model failed: %v", cause)
		}
	}()
	const progressSteps = 256
	series := r.forecaster.NewSeries()
	series.WatchSignals(r.signals)
	result, seen := series.Result(), false
	bands := make([]float64, len(r.settings.Quantiles))
	for i, v := range r.values {
		t := r.grid.Time(i)
		// As in serve, a series has no model before it first appears.
		if seen = seen || !ingest.Absent(v); seen {
			if result, err = series.Replay(t, v); err != nil {
				return err
			}
			r.watcher.step(i, series, &result)
		}
		r.rows.addStep(t.Unix(), &result)
		r.tracer.addStep(i, &result)
		if finite(v) && r.origins.has(i) {
			r.predict(i, series, bands)
		}
		if r.rows.full() {
			send(ctx, r.chunks, r.rows.take())
		}
		if r.options.Progress != nil && ((i+1)%progressSteps == 0 || i+1 == len(r.values)) {
			r.options.Progress(i%progressSteps + 1)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	r.conclude(result)
	return nil
}

// predict issues, scores and writes the forecasts of one origin.
func (r *replay) predict(origin int, series *forecast.Series, bands []float64) {
	issued := r.grid.Time(origin).Unix()
	for h, horizon := range r.settings.Horizons {
		median := series.Predict(horizon, r.settings.Quantiles, bands)
		if math.IsNaN(median) {
			for i := range bands {
				bands[i] = median
			}
		}
		actual := r.scorers[h].score(origin, median, bands)
		r.rows.addForecast(issued, issued+seconds(horizon), actual, median, bands)
		r.tracer.addForecast(h, issued+seconds(horizon), median, bands)
	}
}

func (r *replay) conclude(last forecast.Result) {
	r.outcome.Samples, r.outcome.Status = last.Samples, last.Status.Reasons()
	if left := last.Limit; r.settings.Learner.Limit != nil && !math.IsNaN(left.Likely) {
		r.outcome.TimeLeft = &TimeLeft{Number(left.Likely), Number(left.Earliest), Number(left.Latest)}
	}
}
