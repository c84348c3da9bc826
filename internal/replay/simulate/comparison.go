package simulate

import (
	"context"
	"math"
	"runtime"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

// The policies besides promcast's own, and what can follow a policy's name.
const (
	reactive = "hpa"
	oracle   = "oracle"
	filtered = "filtered"

	tuned        = "-tuned"
	noBurst      = "-no-burst"
	noPrediction = "-no-prediction"
	noFloor      = "-no-floor"
)

// tuningWindows are the scale-down windows that a tuned policy chooses from.
var tuningWindows = []time.Duration{defaultDownWindow, 15 * time.Minute, time.Hour}

// candidate is one policy.
type candidate struct {
	name string
	// control returns a fresh controller that aims at that load per replica.
	control func(perReplica float64) controller
	tunable bool
}

// comparison compares policies on one scenario.
type comparison struct {
	*scenario
	downWindow time.Duration
	// stride is how many steps a point of the traces sums up; 0 for no traces.
	stride int
}

// candidates lists the reactive HPA first.
func (c *comparison) candidates(policy *capacity.Policy, ablations bool) []candidate {
	threshold := func(name string, metric []float64, delay time.Duration, tunable bool) candidate {
		return candidate{name, func(perReplica float64) controller { return byThreshold{metric, perReplica, delay} }, tunable}
	}
	planned := func(name string, t *trace, policy *capacity.Policy) candidate {
		return candidate{name: name, control: func(perReplica float64) controller {
			return byPlanner{t, c.planner(policy), c.perReplica / perReplica, c.delay}
		}}
	}
	all := []candidate{threshold(reactive, c.live(), 0, true), threshold(config.Ratio, c.demand, c.delay, true)}
	if c.unfloored != nil {
		all = append(all, threshold(config.Ratio+noFloor, c.unfloored, c.delay, false))
	}
	if ablations {
		all = append(all, threshold(config.Ratio+noBurst, c.calm, c.delay, false),
			threshold(config.Ratio+noPrediction, c.withoutPrediction().demand, c.delay, false))
	}
	if c.filtered != nil {
		all = append(all, threshold(raw, c.raw, c.delay, false), threshold(filtered, c.filtered, c.delay, false))
	}
	all = append(all, planned(config.SVR, c.trace, nil))
	if policy != nil {
		all = append(all, planned(config.PPO, c.trace, policy))
	}
	if policy != nil && ablations {
		all = append(all, planned(config.PPO+noBurst, c.withoutBursts(), policy),
			planned(config.PPO+noPrediction, c.withoutPrediction(), policy))
	}
	return append(all, threshold(oracle, c.truePeaks(c.startUp), 0, false))
}

// compare runs every candidate as configured and at the cost of the first.
func (c *comparison) compare(ctx context.Context, candidates []candidate) (asConfigured, equalCost []Run, err error) {
	budget := c.run(candidates[0], c.perReplica, c.downWindow).ReplicaHours
	asConfigured = make([]Run, len(candidates))
	affordable := make([][]Run, len(candidates))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, who := range candidates {
		group.Go(func() error {
			asConfigured[i] = c.run(who, c.perReplica, c.downWindow)
			if i == 0 {
				affordable[i] = []Run{asConfigured[i]}
			} else if run, ok := c.within(ctx, budget, who, c.downWindow); ok {
				affordable[i] = []Run{run}
			}
			if who.tunable && len(affordable[i]) > 0 {
				affordable[i] = append(affordable[i], c.tune(ctx, budget, who, affordable[i][0]))
			}
			return ctx.Err()
		})
	}
	err = group.Wait()
	return asConfigured, slices.Concat(affordable...), err
}

// tune returns the run with the least overload among the windows, or best if none beats it.
func (c *comparison) tune(ctx context.Context, budget float64, who candidate, best Run) Run {
	for _, window := range tuningWindows {
		if run, ok := c.within(ctx, budget, who, window); ok && run.OverloadedMinutes < best.OverloadedMinutes {
			best = run
		}
	}
	best.Policy += tuned
	return best
}

// within searches for the lowest target that stays within a budget of
// replica-hours. Cost is nearly inverse to the target, which gives the first
// guesses; bisection deals with the rest.
func (c *comparison) within(ctx context.Context, budget float64, who candidate, window time.Duration) (best Run, ok bool) {
	const widest, guesses, closeEnough = 4, 5, 0.997
	low, high, target := c.perReplica/widest, c.perReplica*widest, c.perReplica
	for try := 1; low < closeEnough*high && ctx.Err() == nil; try++ {
		run := c.run(who, significant(target, 4), window)
		spent := run.ReplicaHours / budget
		switch {
		case spent > 1:
			low = target
		case spent >= closeEnough:
			return run, true
		default:
			best, ok, high = run, true, target
		}
		if target *= spent / math.Sqrt(closeEnough); try >= guesses || target <= low || target >= high {
			target = low * math.Sqrt(high/low)
		}
	}
	return best, ok
}

func (c *comparison) run(who candidate, perReplica float64, window time.Duration) Run {
	var ready []float64
	used := c.replay(who.control(perReplica), window, func(r reading) {
		if c.stride > 0 {
			ready = append(ready, r.ready)
		}
	})
	return Run{
		Policy: who.name, PerReplica: perReplica, ScaleDownWindowSeconds: window.Seconds(),
		ReplicaHours: used.replicaSeconds / 3600, ScalingActions: used.actions, LongestWaitSeconds: used.longestWait,
		OverloadedMinutes: used.overloaded.Minutes(), ViolationMinutes: used.violated.Minutes(),
		ReadyReplicas: thin(ready, max(1, c.stride), func(chunk []float64) float64 { return significant(stat.Mean(chunk, nil), 4) }),
	}
}

// significant rounds to that many digits, so that a setting is simulated as it is printed.
func significant(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // ±Inf on overflow
	return rounded
}
