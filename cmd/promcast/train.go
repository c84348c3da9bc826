package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/alecthomas/kingpin/v2"

	"github.com/promcast/promcast/internal/replay/simulate"
)

type trainFlags struct {
	service *serviceFlags
	trainer simulate.Trainer
	out     string
}

func trainCommand(app *kingpin.Application) (*kingpin.CmdClause, action) {
	cmd := app.Command("train-policy", "Train the ppo scaling policy in the simulator, on made-up services and on any history that is given.")
	t := &trainFlags{}
	cmd.Flag("out", "The policy file to write, for scaling.policy_file.").Required().PlaceHolder("FILE").StringVar(&t.out)
	cmd.Flag("rounds", "How long to train; a round is 4,096 decisions.").Default("100").IntVar(&t.trainer.Rounds)
	cmd.Flag("seed", "Chooses the made-up services and the first weights.").Default("1").Uint64Var(&t.trainer.Seed)
	t.service = addServiceFlags(cmd)
	return cmd, t.run
}

func (t *trainFlags) run(ctx context.Context, logger *slog.Logger) error {
	if err := t.service.input.refuseOverwrite(t.out); err != nil {
		return err
	}
	if err := t.addHistory(ctx, logger); err != nil {
		return err
	}
	progress, done := progressBar("training", t.trainer.Rounds)
	t.trainer.Progress = func(round int, reward float64) {
		logger.Debug("Trained", "round", round, "reward", reward)
		if progress != nil {
			progress(1)
		}
	}
	policy, err := t.trainer.Train(ctx)
	if done(); ctx.Err() != nil {
		return errors.New("interrupted")
	} else if err != nil {
		return err
	}
	text, err := policy.File()
	if err == nil {
		err = os.WriteFile(t.out, text, 0o644)
	}
	if err != nil {
		return err
	}
	verdicts, err := t.trainer.Judge(ctx, policy)
	if err != nil {
		return err
	}
	fmt.Printf("Wrote %s. Try it on other services with promcast simulate --policy-file.\n", t.out)
	return simulate.WriteVerdicts(os.Stdout, verdicts)
}

func (t *trainFlags) addHistory(ctx context.Context, logger *slog.Logger) error {
	in := t.service.input
	if in.file == "" && !in.settings.anyGiven() {
		return nil
	}
	simulator, grid, series, err := t.service.load(ctx, simulate.Options{WithoutPolicy: true})
	if err != nil {
		return err
	}
	skipped, err := t.trainer.Add(ctx, simulator, grid, series)
	for _, s := range skipped {
		logger.Warn("Not training on a series", "series", s.Name, "reason", s.Reason)
	}
	return err
}
