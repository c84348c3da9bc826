package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/history"
)

// inputFlags choose the history that a command replays: a file, an
// expression, or the forecasts of a configuration.
type inputFlags struct {
	settings           *configFlags
	file, storagePath  string
	forecast, end      string
	dateOrder, decimal string
}

// input is one forecast, and the way to its history.
type input struct {
	forecast *config.Forecast
	// source is nil for a file, and for an archive alone.
	source *config.Source
	// read returns the history with the setting absent applied.
	read func(ctx context.Context) (ingest.Grid, []ingest.Series, error)
	// with returns the forecast with further settings changed.
	with func(changes ...config.Override) (*config.Forecast, error)
}

// addInputFlags declares the flags of the input and of its settings. A flag
// that is named in repeating may be given more than once, and open must then be told which value to use.
func addInputFlags(cmd *kingpin.CmdClause, repeating ...string) *inputFlags {
	in := &inputFlags{}
	cmd.Flag("input", "A CSV file or the JSON of a range query, instead of Prometheus; - is standard input.").PlaceHolder("FILE").StringVar(&in.file)
	cmd.Flag("input.date-order", "How to read a date such as 01/02/2026, where the file does not tell: dmy or mdy.").PlaceHolder("ORDER").EnumVar(&in.dateOrder, "dmy", "mdy")
	cmd.Flag("input.decimal", `The decimal mark, where the file does not tell: "." or ",".`).PlaceHolder("MARK").EnumVar(&in.decimal, ".", ",")
	cmd.Flag("storage.path", "The storage of a promcast, which may be running. Its archive is read, and Prometheus only for what that lacks.").PlaceHolder("DIR").StringVar(&in.storagePath)
	cmd.Flag("forecast", "The one forecast of --config.file to use.").PlaceHolder("NAME").StringVar(&in.forecast)
	cmd.Flag("end", "Where the history from Prometheus ends: Unix seconds or RFC 3339. The default is now.").PlaceHolder("TIME").StringVar(&in.end)
	flags := slices.DeleteFunc(config.Flags(), func(f config.Flag) bool { return f.ServeOnly })
	for i, f := range flags {
		if slices.Contains(repeating, f.Name) {
			flags[i].Repeats, flags[i].Help = true, f.Help+" Repeats, to compare."
		}
	}
	in.settings = declareConfigFlags(cmd, flags)
	return in
}

// openOne is open for a command that takes a single forecast.
func (in *inputFlags) openOne() (*input, error) {
	inputs, err := in.open()
	if err != nil {
		return nil, err
	}
	if len(inputs) > 1 {
		return nil, fmt.Errorf("%s has %d forecasts; choose one with --forecast", in.settings.file, len(inputs))
	}
	return inputs[0], nil
}

// open checks the flags and returns the chosen forecasts. The changes win over the flags.
func (in *inputFlags) open(changes ...config.Override) ([]*input, error) {
	if err := in.checkCombination(); err != nil {
		return nil, err
	}
	if in.settings.file == "" && in.file != "" {
		one, err := in.openBareFile(changes)
		return []*input{one}, err
	}
	if in.settings.file == "" && len(in.settings.given("prometheus.url")) == 0 {
		one, err := in.openBareArchive(changes)
		return []*input{one}, err
	}
	c, broken, err := in.settings.loadWithTeams(changes...)
	if err != nil {
		return nil, err
	} else if broken != nil {
		fmt.Fprintf(os.Stderr, "promcast: left out: %v\n", broken)
	}
	var inputs []*input
	var names []string
	for i, f := range c.Forecasts {
		if names = append(names, f.Name); in.forecast == "" || in.forecast == f.Name {
			inputs = append(inputs, in.configured(c, i))
		}
	}
	if len(inputs) == 0 || len(inputs) > 1 && in.file != "" {
		return nil, fmt.Errorf("choose a forecast with --forecast, one of: %s", strings.Join(names, ", "))
	}
	return inputs, nil
}

func (in *inputFlags) checkCombination() error {
	given := func(flag string) bool { return len(in.settings.given(flag)) > 0 }
	switch {
	case in.file == "" && in.settings.file == "" && (!given("prometheus.url") && in.storagePath == "" || !given("expr")):
		return errors.New("give --input, or --prometheus.url and --expr, or --config.file; --storage.path can stand in for --prometheus.url")
	case in.file != "" && in.storagePath != "":
		return errors.New("give --input or --storage.path, not both")
	case in.file != "" && (given("prometheus.url") || given("expr")):
		return errors.New("give --input or --prometheus.url and --expr, not both")
	case in.file != "" && (given("history") || in.end != ""):
		return errors.New("--history and --end choose what is read from Prometheus; a file is always read whole")
	case in.forecast != "" && in.settings.file == "":
		return errors.New("--forecast names a forecast of --config.file, which is not given")
	}
	return nil
}

func (in *inputFlags) configured(c *config.Config, index int) *input {
	f := c.Forecasts[index]
	one := &input{forecast: f}
	one.with = func(changes ...config.Override) (*config.Forecast, error) {
		changed, _, err := in.settings.loadWithTeams(changes...)
		if err != nil {
			return nil, err
		}
		if index >= len(changed.Forecasts) {
			return nil, fmt.Errorf("%s changed while it was being read", in.settings.file)
		}
		return changed.Forecasts[index], nil
	}
	if in.file == "" {
		one.source = &c.Source
		one.read = func(ctx context.Context) (ingest.Grid, []ingest.Series, error) {
			return in.readHistory(ctx, &c.Source, f)
		}
		return one
	}
	one.read = func(context.Context) (ingest.Grid, []ingest.Series, error) {
		grid, series, err := in.readFile(f.Learner.Step, f.Learner.Location)
		return grid, withAbsent(f, series), err
	}
	return one
}

// openBareFile reads the file at once, since the settings may have to take their step from it.
func (in *inputFlags) openBareFile(changes []config.Override) (*input, error) {
	pick := func(flag string) config.Override { return config.Override{Flag: flag, Values: in.settings.given(flag)} }
	clock, err := config.ForFile(pick("step"), pick("timezone"))
	if err != nil {
		return nil, err
	}
	if len(in.settings.given("step")) == 0 {
		clock.Learner.Step = 0
	}
	grid, series, err := in.readFile(clock.Learner.Step, clock.Learner.Location)
	if err != nil {
		return nil, err
	}
	if grid.Step > 24*time.Hour {
		return nil, fmt.Errorf("%s: its samples are %s apart, but a step can be at most 1d; --step=1d leaves gaps between them", in.file, model.Duration(grid.Step))
	}
	step := config.Override{Flag: "step", Values: []string{model.Duration(grid.Step).String()}}
	one := &input{with: func(changes ...config.Override) (*config.Forecast, error) {
		return in.settings.withoutSource(append(slices.Clip(changes), step)...)
	}}
	one.read = func(context.Context) (ingest.Grid, []ingest.Series, error) {
		return grid, withAbsent(one.forecast, series), nil
	}
	one.forecast, err = one.with(changes...)
	return one, err
}

func (in *inputFlags) readFile(step time.Duration, zone *time.Location) (ingest.Grid, []ingest.Series, error) {
	file := os.Stdin
	if in.file != "-" {
		var err error
		if file, err = os.Open(in.file); err != nil {
			return ingest.Grid{}, nil, err
		}
		defer file.Close()
	}
	grid, series, err := ingest.ReadFile(file, ingest.FileOptions{Step: step, Location: zone, DateOrder: in.dateOrder, Decimal: in.decimal})
	if err != nil {
		err = fmt.Errorf("%s: %w", in.file, err)
	}
	return grid, series, err
}

func (in *inputFlags) openBareArchive(changes []config.Override) (*input, error) {
	f, err := in.settings.withoutSource(changes...)
	one := &input{forecast: f, with: in.settings.withoutSource}
	one.read = func(ctx context.Context) (ingest.Grid, []ingest.Series, error) { return in.readHistory(ctx, nil, f) }
	return one, err
}

// readHistory reads the archive, the source, or both. The source's settings may be nil if there is an archive.
func (in *inputFlags) readHistory(ctx context.Context, settings *config.Source, f *config.Forecast) (ingest.Grid, []ingest.Series, error) {
	var last time.Time
	var source ingest.Source
	var err error
	if settings != nil {
		last = settings.LastStep(time.Now(), f.Learner.Step)
		if source, err = settings.Open(); err != nil {
			return ingest.Grid{}, nil, err
		}
	}
	if in.end != "" {
		end, err := config.ParseTime(in.end, f.Learner.Location)
		if err != nil {
			return ingest.Grid{}, nil, fmt.Errorf("--end: %w", err)
		}
		last = config.Source{}.LastStep(end, f.Learner.Step)
	}
	var read history.History
	if in.storagePath == "" {
		read, err = history.Read(ctx, source, f, last)
	} else {
		read, err = history.Archived{StoragePath: in.storagePath, Source: source, Notes: os.Stderr}.Read(ctx, f, last)
	}
	if err != nil {
		return ingest.Grid{}, nil, fmt.Errorf("forecast %s: %w", f.Name, err)
	}
	if read.Dropped > 0 {
		fmt.Fprintf(os.Stderr, "promcast: forecast %s: %d series beyond max_series (%d) are left out\n", f.Name, read.Dropped, f.MaxSeries)
	}
	return read.Grid, withAbsent(f, read.Series), nil
}

// withAbsent fills in zeros, from a series' first sample on, where the forecast asks for them.
func withAbsent(f *config.Forecast, series []ingest.Series) []ingest.Series {
	if !f.AbsentIsZero {
		return series
	}
	for _, s := range series {
		known := false
		for i, v := range s.Values {
			if known = known || !ingest.Absent(v); known && ingest.Absent(v) {
				s.Values[i] = 0
			}
		}
	}
	return series
}

// refuseOverwrite fails if an output is one of the input files, or another output. It skips empty paths.
func (in *inputFlags) refuseOverwrite(outputs ...string) error {
	inputs := slices.Concat([]string{in.file, in.settings.file}, in.settings.given("prometheus.http-config.file"), in.settings.given("policy-file"))
	for i, output := range outputs {
		same := func(other string) bool { return sameFile(output, other) }
		if slices.ContainsFunc(inputs, same) {
			return fmt.Errorf("%s is an input, and will not be overwritten", output)
		}
		if slices.ContainsFunc(outputs[:i], same) {
			return fmt.Errorf("%s is given for two outputs", output)
		}
	}
	return nil
}

// sameFile sees through links, and also compares files that do not exist yet.
func sameFile(a, b string) bool {
	if a == "" || b == "" {
		return false
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if b == "-" {
		infoB, errB = os.Stdin.Stat()
	}
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB) && infoA.Mode().IsRegular()
	}
	absA, errA := filepath.Abs(a)
	absB, errB := filepath.Abs(b)
	return errA == nil && errB == nil && absA == absB
}
