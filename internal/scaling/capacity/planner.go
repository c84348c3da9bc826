// Package capacity turns the load to provision for into replicas. The same
// code answers in serve and in simulate. Its svr and ppo policies are sections
// 3.4 and 3.5 of the BAScaler paper; see docs/methods/bascaler.md.
package capacity

import (
	"math"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	mostReplicas = 1e6
	// A latency counts as at most this many times over or under the objective,
	// so that an absurd one hardly moves its cell.
	latencySpan = 100
	// The latency model is first fitted to leastSamples, and again when they
	// have grown by a quarter, by at least leastSamples and at most refitSamples.
	leastSamples, refitSamples = 30, 360
)

// Planner holds what the series of one forecast share. It is safe for concurrent use.
type Planner struct {
	scaling config.Scaling
	policy  *Policy
}

// New returns the Planner for a forecast, or nil if it exports no replicas.
func New(scaling config.Scaling) (*Planner, error) {
	switch scaling.Policy {
	case "":
		return nil, nil
	case config.PPO:
		policy, err := ReadPolicyFile(scaling.PolicyFile)
		if err != nil {
			return nil, err
		}
		return NewWithPolicy(scaling, policy), nil
	}
	return NewWithPolicy(scaling, nil), nil
}

// NewWithPolicy is New with the policy file's content at hand; nil corrects nothing.
func NewWithPolicy(scaling config.Scaling, policy *Policy) *Planner {
	return &Planner{scaling, policy}
}

// Sample is what one step measured. What is not known is NaN.
type Sample struct {
	Time                    time.Time
	Load, Latency, Replicas float64
}

// Series plans for one workload. It is not safe for concurrent use.
type Series struct {
	planner *Planner
	learnt  *learnt // nil under the ratio policy
}

type learnt struct {
	now               int64 // Unix seconds
	latency, replicas float64
	loads             [recentLoads]float64 // newest first
	history           history
	model             latencyModel
	fittedAt          int // history.samples at the last fit
}

func newLearnt() *learnt {
	l := &learnt{latency: math.NaN(), replicas: math.NaN()}
	for i := range l.loads {
		l.loads[i] = math.NaN()
	}
	return l
}

// NewSeries returns a Series that has seen nothing.
func (p *Planner) NewSeries() *Series {
	if p.scaling.Policy == config.Ratio {
		return &Series{planner: p}
	}
	return &Series{p, newLearnt()}
}

// Observe takes every step once, in order. It never trains.
func (s *Series) Observe(sample Sample) {
	l := s.learnt
	if l == nil {
		return
	}
	l.now, l.latency, l.replicas = sample.Time.Unix(), sample.Latency, sample.Replicas
	copy(l.loads[1:], l.loads[:])
	l.loads[0] = sample.Load
	if objective := s.planner.scaling.LatencyObjective; objective > 0 && sample.Latency > 0 {
		sample.Latency = min(max(sample.Latency, objective/latencySpan), objective*latencySpan)
	}
	l.history.add(sample)
}

// Replicas returns the whole number of replicas to ask the HPA for, or NaN if
// that is not known. It refits the latency model when that is due, which
// mostCells and smoIterations bound to about 20 ms.
func (s *Series) Replicas(demand float64, burst bool) float64 {
	if s.learnt == nil {
		return s.Needed(demand)
	}
	choice := s.Choice(demand)
	if s.planner.policy == nil || burst || !choice.Open {
		return choice.Uncorrected()
	}
	return choice.Replicas(s.planner.policy.network.Best(choice.State[:]))
}

// Needed returns the replicas that a load needs, whatever runs at present, or NaN.
func (s *Series) Needed(load float64) float64 {
	needed, _ := s.needed(load)
	return needed
}

// needed also reports whether the answer is that of the latency model.
func (s *Series) needed(demand float64) (replicas float64, modelled bool) {
	scaling, l := &s.planner.scaling, s.learnt
	switch {
	case !finite(demand):
		return math.NaN(), false
	case l == nil:
		return byRatio(demand, scaling.PerReplica), false
	case demand <= 0:
		return 0, false
	}
	l.refitIfDue(scaling.LatencyObjective)
	if fewest := l.model.fewest(demand, byRatio(demand, scaling.PerReplica)); !math.IsNaN(fewest) {
		return fewest, true
	}
	if scaling.PerReplica > 0 {
		return byRatio(demand, scaling.PerReplica), false
	}
	if !finite(l.replicas) {
		return math.NaN(), false
	}
	return max(1, math.Ceil(l.replicas)), false
}

func (l *learnt) refitIfDue(objective float64) {
	fresh := l.history.samples - l.fittedAt
	reconfigured := l.fittedAt > 0 && l.model.objective != objective
	if fresh >= min(max(l.fittedAt/4, leastSamples), refitSamples) || reconfigured {
		l.history.forgetOld(time.Unix(l.now, 0))
		l.model, l.fittedAt = fitLatency(withoutOutliers(l.history.cells), objective), l.history.samples
	}
}

// State saves or loads all that was learnt. It loads under any settings.
func (s *Series) State(c *codec.Codec) {
	l, saved := s.learnt, s.learnt != nil
	if c.Bool(&saved); !saved {
		return
	}
	if l == nil {
		l = newLearnt() // read and dropped
	}
	c.Int64(&l.now)
	c.Float(&l.latency, &l.replicas)
	c.Floats(l.loads[:])
	l.history.state(c)
	l.model.state(c)
	c.Int(&l.fittedAt)
}

func byRatio(demand, perReplica float64) float64 {
	// 0.3/0.1 must not cost a fourth replica, whichever way it rounds.
	const slack = 1 - 1e-12
	replicas := math.Ceil(max(0, demand) / perReplica * slack)
	if !finite(replicas) {
		return math.NaN()
	}
	return replicas
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
