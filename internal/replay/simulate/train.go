package simulate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/scaling/capacity"
	"github.com/promcast/promcast/internal/scaling/ppo"
)

const (
	trainingServices, unseenServices = 32, 8
	mostRounds                       = 100_000
)

// Trainer learns a ppo policy in the simulator.
type Trainer struct {
	Rounds int
	Seed   uint64
	// Progress is given each round's mean reward.
	Progress func(round int, reward float64)
	own      []*scenario
}

// Add makes a user's series half of what is trained on; the other half stays
// made up, so that the policy has met more than one service. It returns the
// series that it could not use, and an error if that is all of them.
func (t *Trainer) Add(ctx context.Context, s *Simulator, grid ingest.Grid, all []ingest.Series) ([]Skipped, error) {
	return eachSeries(ctx, all, func(series ingest.Series) error {
		if len(t.own) == trainingServices/2 {
			return fmt.Errorf("at most %d series are trained on", len(t.own))
		}
		sc, err := s.scenario(ctx, grid, series)
		if err != nil {
			return err
		}
		if !sc.offersChoice() {
			return errors.New("it has no load outside bursts, which is where the policy acts")
		}
		t.own = append(t.own, sc)
		return nil
	})
}

// Train returns the policy.
func (t *Trainer) Train(ctx context.Context) (*capacity.Policy, error) {
	if t.Rounds < 1 || t.Rounds > mostRounds {
		return nil, fmt.Errorf("--rounds must be from 1 to %d", mostRounds)
	}
	random := rand.New(rand.NewPCG(t.Seed, 1))
	environments := make([]ppo.Environment, trainingServices)
	madeUp := 0
	for i := range environments {
		if len(t.own) > 0 && i%2 == 0 {
			environments[i] = newEnvironment(t.own[i/2%len(t.own)], random)
			continue
		}
		sc, err := madeUpScenario(ctx, random)
		if err != nil {
			return nil, err
		}
		environments[i], madeUp = newEnvironment(sc, random), madeUp+1
	}
	network, err := ppo.Train(ctx, environments, capacity.Actions, t.Rounds, t.Seed, t.Progress)
	if err != nil {
		return nil, err
	}
	origin := fmt.Sprintf("%d made-up services and %d given series; %d rounds, seed %d", madeUp, len(t.own), t.Rounds, t.Seed)
	return capacity.NewPolicy(network, origin), nil
}

// Verdict is how a policy did on made-up services that it was not trained on.
type Verdict struct {
	Policy string
	// Reward is the mean over the steps, and the rest are sums.
	Reward, ReplicaHours, ViolationMinutes float64
}

// Judge returns the verdicts on svr alone, and with the policy's corrections.
func (t *Trainer) Judge(ctx context.Context, policy *capacity.Policy) ([2]Verdict, error) {
	random := rand.New(rand.NewPCG(t.Seed, 2)) // not the stream of Train
	verdicts := [2]Verdict{{Policy: config.SVR}, {Policy: config.PPO}}
	for range unseenServices {
		sc, err := madeUpScenario(ctx, random)
		if err != nil {
			return verdicts, err
		}
		steps := float64(unseenServices * (sc.Steps - len(sc.history)))
		for i, policy := range []*capacity.Policy{nil, policy} {
			v := &verdicts[i]
			used := sc.replay(byPlanner{sc.trace, sc.planner(policy), 1, sc.delay}, defaultDownWindow, func(r reading) { v.Reward += sc.reward(r) / steps })
			v.ReplicaHours += used.replicaSeconds / 3600
			v.ViolationMinutes += used.violated.Minutes()
		}
	}
	return verdicts, nil
}

// WriteVerdicts prints what Judge found.
func WriteVerdicts(w io.Writer, verdicts [2]Verdict) error {
	var text strings.Builder
	fmt.Fprintf(&text, "On %d made-up services that it was not trained on:\n", unseenServices)
	rows := [][]any{{"", "reward", "replica-hours", "violation min"}}
	for _, v := range verdicts {
		rows = append(rows, []any{v.Policy, fmt.Sprintf("%.3f", v.Reward), fmt.Sprintf("%.0f", v.ReplicaHours), fmt.Sprintf("%.0f", v.ViolationMinutes)})
	}
	writeTable(&text, rows)
	if verdicts[1].Reward <= verdicts[0].Reward {
		text.WriteString("\nThe policy does no better than svr alone. Train it for more --rounds.\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
