// Package simulate replays a load through a model of Kubernetes' horizontal
// pod autoscaler, fed by the load itself, by promcast and by an oracle.
package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/eventlog"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

const (
	day          = 24 * time.Hour
	leastSamples = 60
	mostReplicas = 1_000_000
	// Without per_replica, the 99th percentile of the load saturates this many replicas.
	assumedReplicas = 20
	// Without latencies, the objective is this many seconds and this many times the idle latency.
	assumedObjective, assumedSlowdown = 0.3, 3
	// defaultFilter is the one that the attention Kalman filter paper scales by.
	defaultFilter = "akf-pca"
)

// Options describe the service. MaxReplicas, IdleLatency and From have defaults.
type Options struct {
	// Utilization is the share of a replica's capacity that scaling.per_replica stands for.
	Utilization              float64
	StartUp, DownWindow      time.Duration
	MinReplicas, MaxReplicas int
	// Delay is how long after a step promcast reads it.
	Delay time.Duration
	// IdleLatency is in the unit of scaling.latency_objective.
	IdleLatency float64
	// From is where scoring begins; by default after a third of the input or two weeks.
	From      time.Time
	Ablations bool
	// Filtered adds the runs raw and filtered: the load as promcast reads it, before and after its filter.
	Filtered bool
	// TracePoints, if above 0, asks for Outcome.Traces with at most that many points.
	TracePoints int
	// WithoutPolicy leaves the policy file unread, as when it is yet to be trained.
	WithoutPolicy bool
	// Source goes into the recommendation; it is nil if the load came from a file.
	Source *config.Source
	// Signals say when the events that have an expression ran.
	Signals eventlog.Set
	// Progress, if set, is told of steps as they are forecast.
	Progress func(steps int)
}

// Simulator simulates the series of one forecast.
type Simulator struct {
	Options
	forecast    *config.Forecast
	forecasters *config.Forecasters
	policy      *capacity.Policy
	objective   float64
}

// New checks the options, and loads the forecast's policy file if it names one.
func New(f *config.Forecast, options Options) (*Simulator, error) {
	s := &Simulator{Options: options, forecast: f}
	s.objective = cmp.Or(f.Scaling.LatencyObjective, assumedSlowdown*options.IdleLatency, assumedObjective)
	s.IdleLatency = cmp.Or(s.IdleLatency, significant(s.objective/assumedSlowdown, 6))
	err := s.check()
	if err == nil {
		s.forecasters, err = f.Forecasters()
	}
	if err == nil && f.Scaling.PolicyFile != "" && !s.WithoutPolicy {
		s.policy, err = capacity.ReadPolicyFile(f.Scaling.PolicyFile)
	}
	return s, err
}

func (s *Simulator) check() error {
	switch {
	case !(s.Utilization >= 0.01 && s.Utilization <= 1):
		return fmt.Errorf("--target-utilization must be from 0.01 to 1, such as 0.8, not %v", s.Utilization)
	case s.StartUp < 0 || s.StartUp > day:
		return errors.New("--startup-time must be at most 1d")
	case s.Delay < 0 || s.Delay > day:
		return errors.New("--prometheus.delay must be at most 1d")
	case s.DownWindow < 0 || s.DownWindow > time.Hour || s.DownWindow%time.Second != 0:
		return errors.New("--scale-down-window must be whole seconds and at most 1h, as in Kubernetes")
	case s.MinReplicas < 1 || s.MinReplicas > mostReplicas:
		return fmt.Errorf("--min-replicas must be from 1 to %d", mostReplicas)
	case s.MaxReplicas != 0 && (s.MaxReplicas < s.MinReplicas || s.MaxReplicas > mostReplicas):
		return fmt.Errorf("--max-replicas must be from --min-replicas (%d) to %d", s.MinReplicas, mostReplicas)
	case !(s.IdleLatency > 0 && s.IdleLatency < s.objective) || math.IsInf(s.objective, 0):
		return fmt.Errorf("--idle-latency must be above 0 and below the latency objective (%v), not %v", s.objective, s.IdleLatency)
	}
	return nil
}

// Run simulates each series. One that cannot be is skipped, unless all are.
func (s *Simulator) Run(ctx context.Context, grid ingest.Grid, all []ingest.Series) (*Report, error) {
	report := &Report{}
	var err error
	report.Skipped, err = eachSeries(ctx, all, func(series ingest.Series) error {
		outcome, err := s.runSeries(ctx, grid, series)
		if err == nil {
			report.Series = append(report.Series, outcome)
		}
		return err
	})
	return report, err
}

// eachSeries lists the series for which use fails, and fails itself if that is all of them.
func eachSeries(ctx context.Context, all []ingest.Series, use func(ingest.Series) error) ([]Skipped, error) {
	var skipped []Skipped
	for _, series := range all {
		if err := use(series); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			skipped = append(skipped, Skipped{series.Name(), err.Error()})
		}
	}
	switch len(all) {
	case 0:
		return nil, errors.New("the input holds no series")
	case len(skipped):
		return nil, fmt.Errorf("series %s: %s", skipped[0].Name, skipped[0].Reason)
	}
	return skipped, nil
}

func (s *Simulator) runSeries(ctx context.Context, grid ingest.Grid, series ingest.Series) (*Outcome, error) {
	sc, err := s.scenario(ctx, grid, series)
	if err != nil {
		return nil, err
	}
	o := &Outcome{Name: series.Name(), From: grid.Time(sc.first()).UTC(), To: grid.Time(grid.Steps - 1).UTC(), Setup: s.setup(sc)}
	c := &comparison{scenario: sc, downWindow: s.DownWindow}
	if scored := sc.first() + 1; s.TracePoints > 0 {
		c.stride = (grid.Steps-scored-1)/s.TracePoints + 1
		o.Traces = &Traces{float64(c.stride) * grid.Step.Seconds(), thin(sc.load[scored:], c.stride, peak), thin(sc.demand[scored:], c.stride, peak)}
	}
	if o.AsConfigured, o.EqualCost, err = c.compare(ctx, c.candidates(s.policy, s.Ablations)); err != nil {
		return nil, err
	}
	o.Notes = s.notes(sc, o)
	o.Recommendation, err = s.recommend(sc, o, series.Labels)
	return o, err
}

// scenario forecasts a series and sizes a service for it.
func (s *Simulator) scenario(ctx context.Context, grid ingest.Grid, series ingest.Series) (*scenario, error) {
	first, err := firstScored(grid, s.From)
	if err != nil {
		return nil, err
	}
	forecaster, err := s.forecasters.For(series.Labels)
	if err != nil {
		return nil, err
	}
	signals := s.Signals.On(series.Labels, grid)
	t, err := forecastTrace(ctx, forecaster, signals, grid, series.Values, s.Progress)
	if err == nil {
		err = t.addUnfloored(ctx, forecaster, signals, series.Values)
	}
	if err == nil && s.Filtered {
		err = t.addFiltered(ctx, forecaster.Config(), signals, series.Values)
	}
	if err != nil {
		return nil, err
	}
	loads := sortedLoads(t.load[first+1:])
	if len(loads) < leastSamples {
		return nil, fmt.Errorf("only %d usable samples follow the time to learn from, which ends at %s; at least %d are needed",
			len(loads), grid.Time(first).UTC().Format(time.RFC3339), leastSamples)
	}
	highest := loads[len(loads)-1]
	perReplica := cmp.Or(s.forecast.Scaling.PerReplica, significant(s.Utilization*busyLoad(loads)/assumedReplicas, 2))
	if highest == 0 || perReplica == 0 {
		return nil, errors.New("the load is never above zero, so there is nothing to scale")
	}
	// KEDA's default limit, unless the peak would come near it.
	roomy := int(min(max(100, significant(2*highest/perReplica, 2), float64(s.MinReplicas)), mostReplicas))
	return newScenario(t, service{
		capacity: significant(perReplica/s.Utilization, 12), idleLatency: s.IdleLatency, objective: s.objective,
		startUp: s.StartUp, delay: s.Delay, drainTime: s.forecast.Scaling.DrainTime,
		least: s.MinReplicas, most: cmp.Or(s.MaxReplicas, roomy),
	}, perReplica, first), nil
}

// firstScored returns the last step of the time that is only learnt from.
func firstScored(grid ingest.Grid, from time.Time) (int, error) {
	if from.IsZero() {
		return min(grid.Steps/3, int(14*day/grid.Step)), nil
	}
	if last := grid.Time(grid.Steps - 1); !from.Before(last) {
		return 0, fmt.Errorf("--from is not before the last sample, at %s", last.UTC().Format(time.RFC3339))
	}
	return max(0, int(from.Sub(grid.Start)/grid.Step)), nil
}

func sortedLoads(values []float64) []float64 {
	loads := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(loads)
	return loads
}

// busyLoad is the 99th percentile, or the peak of a series that is nearly always idle.
func busyLoad(sorted []float64) float64 {
	return cmp.Or(sorted[len(sorted)*99/100], sorted[len(sorted)-1])
}

func (s *Simulator) setup(sc *scenario) Setup {
	learner := s.forecasters.Common.Config()
	quantile := learner.DemandQuantile
	if s.forecast.Learner.DemandQuantile == 0 && !math.IsNaN(sc.quantile) {
		quantile = significant(sc.quantile, 2)
	}
	return Setup{
		Model: learner.Model, StepSeconds: sc.Step.Seconds(), LeadTimeSeconds: learner.LeadTime.Seconds(), DelaySeconds: sc.delay.Seconds(), DrainSeconds: sc.drainTime.Seconds(),
		Quantile: quantile, QuantileChosen: s.forecast.Learner.DemandQuantile == 0,
		PerReplica: sc.perReplica, ReplicaCapacity: sc.capacity, StartupSeconds: sc.startUp.Seconds(),
		MinReplicas: sc.least, MaxReplicas: sc.most, IdleLatency: sc.idleLatency, LatencyObjective: sc.objective,
	}
}

func (s *Simulator) notes(sc *scenario, o *Outcome) []string {
	var notes []string
	note := func(applies bool, format string, args ...any) {
		if applies {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	scored := sc.load[sc.first()+1:]
	gaps, learnt := len(scored)-len(sortedLoads(scored)), o.From.Sub(sc.Start)
	note(s.forecast.Scaling.PerReplica == 0, "Assumed: a replica is sized so that the busiest 1%% of the time fills %d. Give --per-replica for your own service.", assumedReplicas)
	note(true, "Latency is a queueing model, not a measurement; so are the violations and what svr and ppo learn from.")
	note(s.policy == nil, "ppo is left out. Give --policy-file, from promcast train-policy, to see it.")
	filter := s.forecast.Learner.Filter()
	note(s.Filtered, "filtered is the load after the filter %s, and raw is the load before it. Both are as old as promcast's data.", cmp.Or(filter, defaultFilter))
	note(s.Filtered && filter == "", "To serve signal: filtered, give the forecast model: %s.", defaultFilter)
	note(learnt < 2*day, "Only %s came before the scored time, too little to learn a daily pattern from.", model.Duration(learnt))
	note(s.forecasters.Common.Config().LeadTime < sc.startUp, "The lead time is shorter than the start-up time, so replicas come late. Raise --lead-time.")
	note(sc.Step > sc.startUp, "A step is longer than the start-up time, so promcast acts on old data. A shorter --step would do it more justice.")
	note(sc.weight < 0.5, "promcast found that its forecast loses to live load here, and mostly served live load.")
	note(sc.drainTime > 0, "Load that is not served waits in a queue, and every policy adds its backlog over %s. Overloaded is the time in which work waited.", model.Duration(sc.drainTime))
	note(gaps > 0, "%d of %d steps have no sample. They are paid for, but count as neither overloaded nor served.", gaps, len(scored))
	note(peak(scored) > float64(sc.most)*sc.capacity, "The peak needs more than the limit of %d replicas, which no policy can mend.", sc.most)
	note(sc.perReplica < 0.1, "KEDA counts in thousandths, which is coarse beside this target. Multiply the expression until the target is at least 1.")
	for _, run := range o.AsConfigured {
		note(find(o.EqualCost, run.Policy) == nil, "%s costs more than the reactive HPA at any target that was tried.", run.Policy)
	}
	return notes
}

func find(runs []Run, policy string) *Run {
	if i := slices.IndexFunc(runs, func(r Run) bool { return r.Policy == policy }); i >= 0 {
		return &runs[i]
	}
	return nil
}
