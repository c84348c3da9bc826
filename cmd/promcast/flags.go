package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/alecthomas/kingpin/v2"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/teams"
)

// configFlags say what to forecast: a file, flags, or flags laid over a file.
// The flags are kept as text, so that internal/config checks both alike.
type configFlags struct {
	file   string
	values map[string]*flagValues
	// implied are overrides that the command always applies.
	implied []config.Override
}

// flagValues is a kingpin.Value that collects text.
type flagValues struct {
	texts   []string
	repeats bool
}

func (v *flagValues) Set(text string) error { v.texts = append(v.texts, text); return nil }
func (v *flagValues) String() string        { return "" }
func (v *flagValues) IsCumulative() bool    { return v.repeats }

// addConfigFlags declares --config.file and the flag of every setting.
func addConfigFlags(cmd *kingpin.CmdClause) *configFlags {
	return declareConfigFlags(cmd, config.Flags())
}

func declareConfigFlags(cmd *kingpin.CmdClause, flags []config.Flag) *configFlags {
	c := &configFlags{}
	cmd.Flag("config.file", "The configuration file. A flag that is also given wins, in every forecast.").PlaceHolder("FILE").StringVar(&c.file)
	c.declare(cmd, flags)
	return c
}

func (c *configFlags) declare(cmd *kingpin.CmdClause, flags []config.Flag) {
	c.values = map[string]*flagValues{}
	for _, f := range flags {
		c.values[f.Name] = &flagValues{repeats: f.Repeats}
		cmd.Flag(f.Name, f.Help).PlaceHolder(f.Placeholder).SetValue(c.values[f.Name])
	}
}

// given returns the values of a setting's flag.
func (c *configFlags) given(flag string) []string { return c.values[flag].texts }

// anyGiven reports whether the user gave a file or any setting.
func (c *configFlags) anyGiven() bool {
	for _, values := range c.values {
		if len(values.texts) > 0 {
			return true
		}
	}
	return c.file != ""
}

func (c *configFlags) overrides(last ...config.Override) []config.Override {
	var overrides []config.Override
	for flag, values := range c.values {
		overrides = append(overrides, config.Override{Flag: flag, Values: values.texts})
	}
	return slices.Concat(overrides, c.implied, last)
}

// load reads the configuration afresh. Any further overrides win over the flags.
func (c *configFlags) load(last ...config.Override) (*config.Config, error) {
	if c.file == "" {
		return config.FromFlags(c.overrides(last...)...)
	}
	if len(c.given("expr")) > 0 {
		return nil, errors.New("give --config.file or --expr, not both")
	}
	return config.Load(c.file, c.overrides(last...)...)
}

// loadWithTeams adds the forecasts of forecast_files. broken has the errors of the files that are left out.
func (c *configFlags) loadWithTeams(last ...config.Override) (joined *config.Config, broken, err error) {
	main, err := c.load(last...)
	if err != nil {
		return nil, nil, err
	}
	set := teams.NewSet(teams.Options{})
	joined = set.Join(main, teams.Files{})
	for _, status := range set.Statuses() {
		if status.Error != "" {
			broken = errors.Join(broken, errors.New(status.ID+": "+strings.TrimPrefix(status.Error, status.ID+": ")))
		}
	}
	return joined, broken, nil
}

// withoutSource returns the forecast that the flags describe for series from a file or an archive.
func (c *configFlags) withoutSource(last ...config.Override) (*config.Forecast, error) {
	return config.ForFile(c.overrides(last...)...)
}
