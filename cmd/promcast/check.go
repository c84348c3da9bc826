package main

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/alecthomas/kingpin/v2"

	"github.com/promcast/promcast/internal/config/check"
)

func checkCommand(app *kingpin.Application) (*kingpin.CmdClause, action) {
	cmd := app.Command("check", "Check a configuration.")
	live := cmd.Flag("live", "Also run each expression, and report its series, its history and the memory it will take.").Bool()
	flags := addConfigFlags(cmd)
	return cmd, func(ctx context.Context, _ *slog.Logger) error {
		c, broken, err := flags.loadWithTeams()
		if err != nil {
			return err
		}
		if *live {
			return check.Live(ctx, os.Stdout, c, broken, time.Now())
		}
		return check.Files(os.Stdout, c, broken)
	}
}
