package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/backtest"
)

type backtestFlags struct {
	input        *inputFlags
	files        backtestFiles
	from, output string
	every        model.Duration
	traces       int
	report       reportFile

	incidents     string
	incidentsText []byte
}

func backtestCommand(app *kingpin.Application) (*kingpin.CmdClause, action) {
	cmd := app.Command("backtest", "Replay history, and show how good the forecasts and which the alerts would have been.")
	b := &backtestFlags{}
	cmd.Flag("forecasts", "Write every forecast, beside what happened, to this CSV file.").PlaceHolder("FILE").StringVar(&b.files.forecastsPath)
	cmd.Flag("steps", "Write what /metrics would have shown at each step to this CSV file.").PlaceHolder("FILE").StringVar(&b.files.stepsPath)
	cmd.Flag("from", "The first origin: Unix seconds or RFC 3339. Learning still starts at the first sample.").PlaceHolder("TIME").StringVar(&b.from)
	cmd.Flag("every", "Time between origins. By default, each step for --forecasts, and a few thousand for the summary alone.").PlaceHolder("DURATION").SetValue(&b.every)
	cmd.Flag("output", "What to print: text or json.").Default("text").EnumVar(&b.output, "text", "json")
	cmd.Flag("traces", "Add to the JSON a thinned trace for plotting, of the first N series.").PlaceHolder("N").IntVar(&b.traces)
	cmd.Flag("incidents", "A CSV or YAML file of known incidents. Shows how many each sensitivity finds, and its false alarms.").PlaceHolder("FILE").StringVar(&b.incidents)
	b.report.addFlag(cmd)
	b.input = addInputFlags(cmd, "model")
	return cmd, b.run
}

func (b *backtestFlags) run(ctx context.Context, _ *slog.Logger) error {
	if err := b.input.refuseOverwrite(b.files.forecastsPath, b.files.stepsPath, string(b.report)); err != nil {
		return err
	}
	outcome, err := b.replayAll(ctx)
	if err = errors.Join(err, b.files.close()); err != nil {
		return err
	}
	reportErr := b.report.writeBacktest(outcome, b.traces)
	if b.output == "json" {
		err = json.NewEncoder(os.Stdout).Encode(outcome)
	} else {
		err = outcome.WriteSummary(os.Stdout)
	}
	return errors.Join(err, reportErr, outcome.Err())
}

// models returns an override for each --model, or a single empty one.
func (b *backtestFlags) models() ([]config.Override, error) {
	var models []config.Override
	given := b.input.settings.given("model")
	for i, name := range given {
		if !slices.Contains(given[:i], name) {
			models = append(models, config.Override{Flag: "model", Values: []string{name}})
		}
	}
	if len(models) > 1 && b.files.wanted() {
		return nil, errors.New("--forecasts and --steps hold one model; give --model once")
	}
	if len(models) == 0 {
		return []config.Override{{}}, nil
	}
	return models, nil
}

// replayAll goes on past a forecast that cannot be read, unless none can.
func (b *backtestFlags) replayAll(ctx context.Context) (*backtest.Outcome, error) {
	models, err := b.models()
	if err != nil {
		return nil, err
	}
	inputs, err := b.input.open(models[0])
	if err != nil {
		return nil, err
	}
	if err := b.files.checkMistypedFlags(inputs); err != nil {
		return nil, err
	}
	for _, in := range inputs {
		b.files.quantiles = append(b.files.quantiles, in.forecast.Quantiles...)
	}
	outcome := &backtest.Outcome{}
	for _, in := range inputs {
		one, err := b.replay(ctx, in, models[1:], len(inputs) > 1)
		switch {
		case ctx.Err() != nil:
			return nil, errors.New("interrupted")
		case err != nil:
			outcome.Errors = append(outcome.Errors, err.Error())
		default:
			outcome.Forecasts = append(outcome.Forecasts, one)
		}
	}
	if len(outcome.Forecasts) == 0 {
		return nil, outcome.Err()
	}
	return outcome, nil
}

func (b *backtestFlags) replay(ctx context.Context, in *input, otherModels []config.Override, prefixed bool) (_ *backtest.ForecastOutcome, err error) {
	job := backtest.Input{Variants: []*config.Forecast{in.forecast}}
	if b.input.file != "" && b.input.file != "-" {
		job.File = filepath.Base(b.input.file)
	}
	for _, other := range otherModels {
		variant, err := in.with(other)
		if err != nil {
			return nil, err
		}
		job.Variants = append(job.Variants, variant)
	}
	if prefixed {
		job.Prefix = in.forecast.Name + ":"
	}
	options := backtest.Options{Every: time.Duration(b.every), TracedSeries: b.report.tracedSeries(b.traces)}
	if b.from != "" {
		if options.From, err = config.ParseTime(b.from, in.forecast.Learner.Location); err != nil {
			return nil, fmt.Errorf("--from: %w", err)
		}
	}
	if options.Incidents, err = b.readIncidents(in.forecast.Learner.Location); err != nil {
		return nil, err
	}
	if job.Grid, job.Series, err = in.read(ctx); err != nil {
		return nil, err
	}
	if err := options.Check(job.Grid); err != nil {
		return nil, err
	}
	if job.Signals, err = b.input.readSignals(ctx, in, job.Grid); err != nil {
		return nil, err
	}
	if options.Files, err = b.files.open(); err != nil {
		return nil, err
	}
	replays := len(job.Variants)
	if len(options.Incidents) > 0 {
		replays += len(backtest.Sensitivities(in.forecast))
	}
	progress, done := progressBar(in.forecast.Name, replays*len(job.Series)*job.Grid.Steps)
	defer done()
	options.Progress = progress
	return backtest.Run(ctx, job, options)
}
