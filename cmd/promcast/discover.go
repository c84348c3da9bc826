package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kingpin/v2"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/discover"
)

func discoverCommand(app *kingpin.Application) (*kingpin.CmdClause, action) {
	cmd := app.Command("discover", "Print a configuration for the metrics that a server has.")
	files := cmd.Flag("presets", "A file of further presets. One with the name of a built-in preset replaces it. Repeats.").PlaceHolder("FILE").Strings()
	show := cmd.Flag("print-presets", "Print the built-in presets, as a start for your own.").Bool()
	source := &configFlags{}
	source.declare(cmd, slices.DeleteFunc(config.Flags(), func(f config.Flag) bool { return !strings.HasPrefix(f.Name, "prometheus.") }))
	return cmd, func(ctx context.Context, _ *slog.Logger) error {
		if *show {
			_, err := os.Stdout.Write(discover.BuiltIn)
			return err
		}
		if len(source.given("prometheus.url")) == 0 {
			return errors.New("give --prometheus.url")
		}
		c, err := source.load(config.MayBeEmpty)
		if err != nil {
			return err
		}
		options := discover.Options{Source: c.Source, AnyProtocol: len(source.given("prometheus.protocol")) == 0}
		for _, file := range source.given("prometheus.http-config.file") {
			options.Flags = " --prometheus.http-config.file=" + file
		}
		if options.Presets, err = loadPresets(*files); err != nil {
			return err
		}
		return discover.Run(ctx, os.Stdout, options)
	}
}

func loadPresets(files []string) ([]discover.Preset, error) {
	presets, err := discover.ParsePresets(discover.BuiltIn)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		text, err := config.ReadFile(file)
		if err != nil {
			return nil, err
		}
		more, err := discover.ParsePresets(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		presets = discover.Override(presets, more)
	}
	return presets, nil
}
