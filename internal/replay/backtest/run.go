package backtest

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/eventlog"
)

// Input is the history of one forecast.
type Input struct {
	// Variants are the forecast's settings, once for each model to compare.
	// They differ in nothing but the model and what belongs to it.
	Variants []*config.Forecast
	Grid     ingest.Grid
	Series   []ingest.Series
	// Signals say when the events that have an expression ran.
	Signals eventlog.Set
	// Prefix starts each series' name, to tell forecasts apart in one file.
	Prefix string
	// File is the name of the file that the series come from, if they do.
	File string
}

// Options choose the origins and the outputs. The zero value gives a summary alone.
type Options struct {
	// From is the earliest origin, and Every the time between origins. Without
	// Every, each step is an origin if forecasts are written, and otherwise
	// a few thousand are.
	From  time.Time
	Every time.Duration
	// Files, if set, takes the rows of every forecast and step.
	Files *Files
	// TracedSeries is how many series, from the first, get a Trace.
	TracedSeries int
	// Incidents, if any, are looked for at each of Sensitivities, from From on.
	Incidents []Incident
	// Progress, if set, is told of steps done. It is called concurrently.
	Progress func(steps int)
}

// Run replays every series under every variant, on all cores. The outcome and
// the files do not depend on the number of cores.
func Run(ctx context.Context, in Input, options Options) (*ForecastOutcome, error) {
	if err := options.Check(in.Grid); err != nil {
		return nil, err
	}
	origins := chooseOrigins(in.Grid, options)
	outcome := describe(in, origins)
	var replays []*replay
	for _, variant := range in.Variants {
		forecasters, err := variant.Forecasters()
		if err != nil {
			return nil, err
		}
		model := newModelTally(variant, in.Grid)
		outcome.Models = append(outcome.Models, model.outcome)
		for i, series := range in.Series {
			forecaster, err := forecasters.For(series.Labels)
			if err != nil {
				return nil, err
			}
			replays = append(replays, &replay{
				settings: variant, forecaster: forecaster, model: model, grid: in.Grid, origins: origins, options: options,
				name: in.Prefix + series.Name(), values: series.Values, signals: in.Signals.On(series.Labels, in.Grid),
				traced: i < options.TracedSeries, last: i == len(in.Series)-1,
			})
		}
	}
	err := runInOrder(ctx, replays, options.Files)
	if err == nil && len(options.Incidents) > 0 {
		outcome.Incidents, err = detect(ctx, in, options, outcome.From)
	}
	return outcome, err
}

// runInOrder runs replays side by side, and takes their rows and findings in
// order. A replay that is ahead of its turn waits once its queue is full.
func runInOrder(ctx context.Context, replays []*replay, files *Files) error {
	group, ctx := errgroup.WithContext(ctx)
	cores := runtime.GOMAXPROCS(0)
	started, running := make(chan *replay, 2*cores), make(chan struct{}, cores)
	group.Go(func() error {
		defer close(started)
		for i, r := range replays {
			replays[i] = nil // lets a finished replay be collected
			r.chunks = make(chan chunk, queuedChunks)
			if !send(ctx, running, struct{}{}) || !send(ctx, started, r) {
				return ctx.Err()
			}
			group.Go(func() error {
				defer func() { close(r.chunks); <-running }()
				return r.run(ctx)
			})
		}
		return nil
	})
	group.Go(func() error {
		for r := range started {
			for c := range r.chunks {
				if err := files.write(c); err != nil {
					return err
				}
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			r.model.add(r)
		}
		return nil
	})
	return group.Wait()
}

func send[T any](ctx context.Context, to chan<- T, v T) bool {
	select {
	case to <- v:
		return true
	case <-ctx.Done():
		return false
	}
}

// origins are the steps from which forecasts are made.
type origins struct{ first, stride int }

func (o origins) has(step int) bool { return step >= o.first && (step-o.first)%o.stride == 0 }

// summaryOrigins is about as many origins as a summary needs.
const summaryOrigins = 3000

// Check says why the origins do not fit the grid, if they do not.
func (o Options) Check(grid ingest.Grid) error {
	if last := grid.Time(grid.Steps - 1); o.From.After(last) {
		return fmt.Errorf("--from is %s, after the input's last step at %s", o.From.UTC().Format(time.RFC3339), last.UTC().Format(time.RFC3339))
	}
	if o.Every%grid.Step != 0 {
		return fmt.Errorf("--every is %s, which is not a whole number of steps of %s", formatDuration(o.Every), formatDuration(grid.Step))
	}
	return nil
}

func chooseOrigins(grid ingest.Grid, options Options) origins {
	o := origins{stride: 1}
	if options.From.After(grid.Start) {
		o.first = int((options.From.Sub(grid.Start) + grid.Step - 1) / grid.Step)
	}
	if options.Every > 0 {
		o.stride = int(options.Every / grid.Step)
	} else if !options.Files.hasForecasts() {
		o.stride = thinningStride(grid.Steps-o.first, summaryOrigins)
	}
	return o
}

// thinningStride picks about want of n steps. The stride shares no factor with
// a minute, an hour, a day or a week, so that it meets every phase of them.
func thinningStride(n, want int) int {
	if n <= 4*want {
		return 1
	}
	stride := n / want
	for stride%2 == 0 || stride%3 == 0 || stride%5 == 0 || stride%7 == 0 {
		stride++
	}
	return stride
}

func describe(in Input, o origins) *ForecastOutcome {
	settings, grid := in.Variants[0], in.Grid
	outcome := &ForecastOutcome{
		Name: settings.Name, Expr: settings.Expr, File: in.File, Timezone: settings.Learner.Location.String(),
		Start: grid.Start.Unix(), End: grid.Time(grid.Steps - 1).Unix(), StepSeconds: seconds(grid.Step), Steps: grid.Steps,
		From: grid.Time(o.first).Unix(), EverySeconds: int64(o.stride) * seconds(grid.Step),
		Quantiles: append([]float64{}, settings.Quantiles...),
	}
	if limit := settings.Learner.Limit; limit != nil {
		outcome.Limit = &Limit{Value: limit.Value, Below: limit.Below}
	}
	return outcome
}

func seconds(d time.Duration) int64 { return int64(d / time.Second) }
