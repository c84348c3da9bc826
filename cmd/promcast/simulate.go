package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/simulate"
)

// simulatedTracePoints suits a plot as wide as a screen.
const simulatedTracePoints = 1500

type simulateFlags struct {
	service           *serviceFlags
	output, signal    string
	ablations, traces bool
	crossing          simulate.CrossingTest
	crossingGiven     bool
	report            reportFile
}

func simulateCommand(app *kingpin.Application) (*kingpin.CmdClause, action) {
	cmd := app.Command("simulate", "Replay history, and show what a reactive HPA and promcast would each have done.")
	s := &simulateFlags{}
	cmd.Flag("output", "What to print: text or json.").Default("text").EnumVar(&s.output, "text", "json")
	cmd.Flag("traces", "Add to the JSON thinned traces of load, demand and replicas, for plotting.").BoolVar(&s.traces)
	cmd.Flag("ablations", "Also run promcast without burst handling, and without prediction.").BoolVar(&s.ablations)
	cmd.Flag("signal", "The signal of the KEDA trigger: demand, or filtered to also compare the load before and after a Kalman filter.").
		Default("demand").EnumVar(&s.signal, "demand", "filtered")
	cmd.Flag("crossing.threshold", "Instead of scaling, test how steady the moment is at which the series, under added noise, is seen to rise above this value.").
		PlaceHolder("VALUE").IsSetByUser(&s.crossingGiven).Float64Var(&s.crossing.Threshold)
	cmd.Flag("crossing.noise", "The standard deviation of that noise, as a share of the threshold.").Default("0.1").Float64Var(&s.crossing.Noise)
	cmd.Flag("crossing.runs", "How many times that noise is drawn.").Default("50").IntVar(&s.crossing.Runs)
	cmd.Flag("crossing.model", "A model to compare with the raw samples in that test. Repeats.").Default("ukf", "ekf-pca", "akf-pca").StringsVar(&s.crossing.Models)
	s.report.addFlag(cmd)
	s.service = addServiceFlags(cmd)
	return cmd, s.run
}

func (s *simulateFlags) run(ctx context.Context, _ *slog.Logger) error {
	if s.report != "" && s.crossingGiven {
		return errors.New("--report is for scaling, and does not go with --crossing.threshold")
	}
	if err := s.service.input.refuseOverwrite(string(s.report)); err != nil {
		return err
	}
	outcome, err := s.simulate(ctx)
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case err != nil:
		return err
	}
	if scaling, ok := outcome.(*simulate.Report); ok {
		err = s.report.writeSimulation(scaling, s.traces)
	}
	if s.output == "json" {
		return errors.Join(err, json.NewEncoder(os.Stdout).Encode(outcome))
	}
	return errors.Join(err, outcome.WriteText(os.Stdout))
}

func (s *simulateFlags) simulate(ctx context.Context) (interface{ WriteText(io.Writer) error }, error) {
	options := simulate.Options{Ablations: s.ablations, Filtered: s.signal == "filtered"}
	if s.traces || s.report != "" {
		options.TracePoints = simulatedTracePoints
	}
	simulator, grid, series, err := s.service.load(ctx, options)
	if err != nil {
		return nil, err
	}
	if s.crossingGiven {
		s.crossing.From = simulator.From
		return s.crossing.Run(ctx, grid, series)
	}
	progress, done := progressBar("simulating", len(series)*grid.Steps)
	defer done()
	simulator.Progress = progress
	return simulator.Run(ctx, grid, series)
}

// serviceFlags describe the simulated service and its load, for simulate and train-policy.
type serviceFlags struct {
	input                    *inputFlags
	from                     string
	utilization, idleLatency float64
	startUp, downWindow      model.Duration
	startUpGiven             bool
	least, most              int
}

func addServiceFlags(cmd *kingpin.CmdClause) *serviceFlags {
	s := &serviceFlags{}
	cmd.Flag("from", "Where scoring begins: Unix seconds or RFC 3339. By default, after a third of the history or two weeks of it.").PlaceHolder("TIME").StringVar(&s.from)
	cmd.Flag("target-utilization", "The share of a replica's capacity that --per-replica stands for.").Default("0.8").Float64Var(&s.utilization)
	cmd.Flag("startup-time", "How long a new replica takes to be ready. By default the lead time, or 5m where that is a single longer step.").
		PlaceHolder("DURATION").IsSetByUser(&s.startUpGiven).SetValue(&s.startUp)
	cmd.Flag("scale-down-window", "The HPA's stabilization window for scaling down.").Default("5m").SetValue(&s.downWindow)
	cmd.Flag("min-replicas", "The HPA's least replicas.").Default("1").IntVar(&s.least)
	cmd.Flag("max-replicas", "The HPA's most replicas. By default 100, or twice what the peak needs.").PlaceHolder("N").IntVar(&s.most)
	cmd.Flag("idle-latency", "The latency of an idle replica. By default a third of --latency-objective.").PlaceHolder("LATENCY").Float64Var(&s.idleLatency)
	s.input = addInputFlags(cmd)
	s.input.settings.implied = []config.Override{config.SimulatedQueue}
	return s
}

// load checks the flags, fills in the options that they stand for, and reads the history.
func (s *serviceFlags) load(ctx context.Context, options simulate.Options) (simulator *simulate.Simulator, grid ingest.Grid, series []ingest.Series, err error) {
	in, err := s.input.openOne()
	if err == nil {
		simulator, err = s.simulator(in, options)
	}
	if err == nil {
		grid, series, err = in.read(ctx)
	}
	if err == nil {
		simulator.Signals, err = s.input.readSignals(ctx, in, grid)
	}
	return simulator, grid, series, err
}

func (s *serviceFlags) simulator(in *input, options simulate.Options) (_ *simulate.Simulator, err error) {
	options.Utilization, options.IdleLatency = s.utilization, s.idleLatency
	options.MinReplicas, options.MaxReplicas, options.DownWindow = s.least, s.most, time.Duration(s.downWindow)
	options.Source = in.source
	if options.Delay, err = s.delay(in); err != nil {
		return nil, err
	}
	f := in.forecast
	if s.from != "" {
		if options.From, err = config.ParseTime(s.from, f.Learner.Location); err != nil {
			return nil, fmt.Errorf("--from: %w", err)
		}
	}
	// Of the start-up time and the lead time, the one that is not given follows the other.
	step := f.Learner.Step
	switch options.StartUp = time.Duration(s.startUp); {
	case !s.startUpGiven && f.Learner.LeadTime == step:
		options.StartUp = min(step, 5*time.Minute)
	case !s.startUpGiven:
		options.StartUp = f.Learner.LeadTime
	case s.input.settings.file == "" && len(s.input.settings.given("lead-time")) == 0 && options.StartUp <= 24*time.Hour:
		lead := model.Duration(max(1, (options.StartUp+step-1)/step) * step)
		if f, err = in.with(config.Override{Flag: "lead-time", Values: []string{lead.String()}}); err != nil {
			return nil, err
		}
	}
	return simulate.New(f, options)
}

// delay returns the setting of that name, which counts also where the load comes from a file.
func (s *serviceFlags) delay(in *input) (time.Duration, error) {
	settings := s.input.settings
	switch given := settings.given("prometheus.delay"); {
	case in.source != nil:
		return in.source.Delay, nil
	case settings.file != "":
		c, err := settings.load()
		if err != nil {
			return 0, err
		}
		return c.Source.Delay, nil
	case len(given) > 0:
		delay, err := model.ParseDuration(given[len(given)-1])
		if err != nil {
			return 0, fmt.Errorf("--prometheus.delay: %w", err)
		}
		return time.Duration(delay), nil
	}
	return config.DefaultDelay, nil
}
