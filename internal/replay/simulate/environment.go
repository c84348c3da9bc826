package simulate

import (
	"math"
	"math/rand/v2"

	"github.com/promcast/promcast/internal/scaling/capacity"
)

// reward is equations 21 and 22 of the BAScaler paper, with β = 0.5, λRU = 0.9
// and α = 1. Equation 21 has a pole at full utilisation, so it stops at -1.
func (s *service) reward(r reading) float64 {
	const knee = 0.9
	if math.IsNaN(r.utilisation) {
		return 0
	}
	efficiency, assurance := r.utilisation/knee, 1.0
	if r.utilisation > knee {
		efficiency = 2 - (1-knee)/max(1-r.utilisation, (1-knee)/3)
	}
	if r.latency > s.objective {
		assurance = s.objective/r.latency - 2
	}
	return (efficiency + assurance) / 2
}

// environment lets a learner take the policy's place in a scenario, over and over.
type environment struct {
	*scenario
	series  *capacity.Series
	cluster *cluster
	step    int
	choice  capacity.Choice
}

// newEnvironment begins anywhere, so that environments of one scenario differ.
func newEnvironment(sc *scenario, random *rand.Rand) *environment {
	e := &environment{scenario: sc}
	e.restart(sc.first() + random.IntN(sc.Steps-len(sc.history)))
	e.advance(e.demand[e.step] / e.perReplica)
	e.reachChoice()
	return e
}

func (e *environment) restart(step int) {
	e.step, e.series = step, e.planner(nil)
	e.cluster = newCluster(&e.service, defaultDownWindow, e.demand[step]/e.perReplica)
	e.cluster.lag = e.delay
}

// State implements ppo.Environment.
func (e *environment) State() []float32 { return e.choice.State[:] }

// heldSteps outlasts the HPA's scale-down window. The HPA keeps the largest answer of
// that window, so if each step had its own draw, a policy could be too low most of the
// time and still do well. Its likeliest action, which is served, would not.
const heldSteps = 8

// Act implements ppo.Environment. It repeats the action, and returns the mean reward.
func (e *environment) Act(action int) (reward float64) {
	for range heldSteps {
		reward += e.advance(e.choice.Replicas(action)) / heldSteps
		e.reachChoice()
	}
	return reward
}

func (e *environment) advance(signal float64) (reward float64) {
	if e.step == e.Steps-1 {
		e.restart(e.first())
		signal = math.NaN()
	}
	e.step++
	_, last := e.cluster.run(e.Step, e.load[e.step], signal)
	e.series.Observe(e.sample(e.step, last))
	return e.reward(last)
}

// reachChoice passes the steps at which the policy has no say.
func (e *environment) reachChoice() {
	for {
		if e.choice = e.series.Choice(e.demand[e.step]); e.choice.Open && !e.burst[e.step] {
			return
		}
		e.advance(e.choice.Uncorrected())
	}
}

// offersChoice reports whether reachChoice will find one.
func (sc *scenario) offersChoice() bool {
	for i := len(sc.history); i < sc.Steps; i++ {
		if !sc.burst[i] && sc.load[i] > 0 && sc.demand[i] > 0 {
			return true
		}
	}
	return false
}
