package capacity

import "math"

const (
	// fineTuning is σ: an action lies at most this many replicas from its pivot.
	fineTuning      = 2
	actionsPerPivot = 2*fineTuning + 1
	recentLoads     = 8

	// Actions counts those around the estimate and those around the current replicas.
	Actions = 2 * actionsPerPivot
	// StateSize counts the inputs of a policy.
	StateSize = 7 + recentLoads
)

// Choice is what a policy has to decide at one step. The meaning of State and
// of the actions is part of the policy file's version.
type Choice struct {
	// Estimate stands if the choice is not Open: when the workload is idle or
	// its load, latency or replicas are not known.
	Estimate float64
	Open     bool
	// State is free of units, so that one policy suits many services.
	State   [StateSize]float32
	current float64
	// short is set if the latency model finds the current replicas too few.
	short bool
}

// Choice describes the last observed step to a policy. It needs the svr or ppo policy.
func (s *Series) Choice(demand float64) Choice {
	l, scaling := s.learnt, &s.planner.scaling
	estimate, modelled := s.needed(demand)
	c := Choice{Estimate: estimate, current: math.Round(l.replicas)}
	c.short = modelled && estimate > c.current
	load := l.loads[0]
	c.Open = c.Estimate > 0 && c.current > 0 && l.latency > 0 && finite(load+l.latency+c.current)
	if !c.Open {
		return c
	}
	served := c.current * scaling.PerReplica
	state := [StateSize]float64{
		2 * (load/served - 1), // utilisation
		math.Log(l.latency / scaling.LatencyObjective),
		math.Log(c.current)/2 - 1,
		(c.Estimate - c.current) / fineTuning,
		2 * math.Log(c.Estimate/c.current),
		2 * (demand/served - 1),
		2 * (demand/(c.Estimate*scaling.PerReplica) - 1),
	}
	for i, past := range l.loads {
		if finite(past) {
			state[StateSize-recentLoads+i] = 4 * (past/demand - 1)
		}
	}
	for i, v := range state {
		c.State[i] = float32(min(max(v, -3), 3))
	}
	return c
}

// Replicas carries out an action (equation 20). Whatever a policy has learnt,
// it cannot stray from the estimate by more than a quarter down or a half up,
// or by fineTuning where that is more.
func (c Choice) Replicas(action int) float64 {
	pivot := c.Estimate
	if action >= actionsPerPivot {
		pivot = c.current
	}
	least := max(1, c.Estimate-max(fineTuning, math.Floor(c.Estimate/4)))
	most := c.Estimate + max(fineTuning, math.Floor(c.Estimate/2))
	return c.pastTolerance(min(max(pivot+float64(action%actionsPerPivot-fineTuning), least), most))
}

// Uncorrected is the answer without a policy.
func (c Choice) Uncorrected() float64 { return c.pastTolerance(c.Estimate) }

// pastTolerance raises a request for more replicas to the least that the HPA acts
// on. It ignores up to a tenth more than it has: with 20, both 21 and 22.
// per_replica leaves room for that, but the latency model's answer leaves none.
func (c Choice) pastTolerance(replicas float64) float64 {
	if c.short && replicas > c.current {
		return max(replicas, c.current+math.Floor(c.current/10)+1)
	}
	return replicas
}
