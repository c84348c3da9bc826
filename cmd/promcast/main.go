// Command promcast forecasts Prometheus series, for KEDA and for alert rules.
package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	_ "time/tzdata" // time zones must work where the system has none

	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/promslog"
	promslogflag "github.com/prometheus/common/promslog/flag"
	"github.com/prometheus/common/version"
)

// action runs a command whose flags have been parsed. Its context ends on SIGINT or SIGTERM.
type action func(ctx context.Context, logger *slog.Logger) error

// command declares one subcommand and its flags.
type command func(app *kingpin.Application) (*kingpin.CmdClause, action)

var commands = []command{
	discoverCommand,
	serveCommand,
	backtestCommand,
	capacityCommand,
	checkCommand,
	simulateCommand,
	trainCommand,
}

func main() {
	app := kingpin.New("promcast", "Forecasts Prometheus series, to scale ahead of load, alert on the unexpected, and say when something will run out.")
	setVersion()
	app.Version(version.Print("promcast")).UsageWriter(os.Stdout).HelpFlag.Short('h')
	logConfig := &promslog.Config{}
	promslogflag.AddFlags(app, logConfig)
	actions := map[string]action{}
	for _, declare := range commands {
		clause, run := declare(app)
		actions[clause.FullCommand()] = run
	}
	chosen, err := app.Parse(os.Args[1:])
	if err != nil {
		fmt.Fprintf(os.Stderr, "promcast: %v; try --help\n", err)
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := actions[chosen](ctx, promslog.New(logConfig)); err != nil {
		fmt.Fprintf(os.Stderr, "promcast: %v\n", err)
		os.Exit(1)
	}
}

// setVersion takes the version that go install recorded, unless the linker gave one.
func setVersion() {
	if build, ok := debug.ReadBuildInfo(); ok && version.Version == "" {
		version.Version = build.Main.Version
	}
}
