package ppo

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/internal/nn"
)

const (
	discount     = 0.99 // γ
	traceDecay   = 0.9  // λ of generalised advantage estimation
	clip         = 0.2  // ε
	entropyBonus = 0.01
	learningRate = 3e-3
	gradientClip = 0.5

	// RoundSteps is how many steps each Environment takes between two updates.
	RoundSteps = 128
	epochs     = 4
	batchSize  = 256
)

// Environment is a task that never ends.
type Environment interface {
	// State describes the present; it is read before the next Act.
	State() []float32
	// Act moves on one step and returns the reward, which should lie near ±1.
	Act(action int) float64
}

// transition is one step of one Environment.
type transition struct {
	state                    []float32
	action                   int
	logChance                float32
	value, reward, advantage float64
}

type trainer struct {
	actor, critic         *Network
	actorAdam, criticAdam *nn.Adam
	environments          []Environment
	stateSize             int
	exploration           float32
	random                *rand.Rand
	acting, learning      *nn.Tape
}

// Train learns from that many rounds in all environments. It gives each
// round's mean reward to progress.
func Train(ctx context.Context, environments []Environment, actions, rounds int, seed uint64, progress func(round int, reward float64)) (*Network, error) {
	size := len(environments[0].State())
	t := &trainer{
		actor: NewNetwork(size, actions, seed), critic: NewNetwork(size, 1, seed+1),
		environments: environments, stateSize: size,
		random: rand.New(rand.NewPCG(seed, 2)), acting: new(nn.Tape), learning: nn.NewTrainingTape(seed),
	}
	t.actorAdam = nn.NewAdam(t.actor.params, learningRate, gradientClip)
	t.criticAdam = nn.NewAdam(t.critic.params, learningRate, gradientClip)
	for round := range rounds {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		// Exploration fades, because it is the likeliest action that will be used.
		left := 1 - float64(round)/float64(rounds)
		t.actorAdam.Rate, t.exploration = learningRate*left, float32(entropyBonus*max(0, 2*left-1))
		transitions, reward := t.rollout()
		if err := t.learn(transitions); err != nil {
			return nil, err
		}
		progress(round, reward)
	}
	return t.actor, nil
}

// rollout runs the current policy, and returns its transitions step by step and their mean reward.
func (t *trainer) rollout() (transitions []transition, reward float64) {
	count := len(t.environments)
	transitions = make([]transition, 0, count*RoundSteps)
	for range RoundSteps {
		states, values := t.evaluate()
		logChances := t.acting.LogSoftmax(t.actor.apply(t.acting, states))
		for i, environment := range t.environments {
			action := t.draw(logChances.Row(i))
			step := transition{
				state: append([]float32(nil), states.Row(i)...), action: action,
				logChance: logChances.Row(i)[action], value: values[i], reward: environment.Act(action),
			}
			transitions, reward = append(transitions, step), reward+step.reward
		}
	}
	_, last := t.evaluate()
	estimateAdvantages(transitions, last)
	return transitions, reward / float64(len(transitions))
}

// evaluate returns the state of each environment, and what the critic expects of it.
func (t *trainer) evaluate() (*nn.Tensor, []float64) {
	t.acting.Reset()
	states := t.acting.Zeros(len(t.environments), t.stateSize)
	for i, environment := range t.environments {
		copy(states.Row(i), environment.State())
	}
	values := make([]float64, states.Rows)
	for i, v := range t.critic.apply(t.acting, states).Data {
		values[i] = float64(v) * valueUnit
	}
	return states, values
}

// valueUnit keeps the critic's outputs small.
const valueUnit = 10

func (t *trainer) draw(logChances []float32) int {
	left := t.random.Float64()
	for action, logChance := range logChances {
		if left -= math.Exp(float64(logChance)); left < 0 {
			return action
		}
	}
	return len(logChances) - 1
}

// estimateAdvantages walks back from the values of the states that follow the
// round. Rewards are centred: in a task without end that changes no preference,
// and it spares the critic a large constant (Naik et al., 2024).
func estimateAdvantages(transitions []transition, nextValues []float64) {
	mean := 0.0
	for _, step := range transitions {
		mean += step.reward / float64(len(transitions))
	}
	running := make([]float64, len(nextValues))
	for i := len(transitions) - 1; i >= 0; i-- {
		step, environment := &transitions[i], i%len(nextValues)
		tdError := step.reward - mean + discount*nextValues[environment] - step.value
		step.advantage = tdError + discount*traceDecay*running[environment]
		running[environment], nextValues[environment] = step.advantage, step.value
	}
}

func (t *trainer) learn(transitions []transition) error {
	for range epochs {
		t.random.Shuffle(len(transitions), func(i, j int) { transitions[i], transitions[j] = transitions[j], transitions[i] })
		for first := 0; first < len(transitions); first += batchSize {
			t.learning.Reset()
			t.learning.Backward(t.loss(transitions[first:min(first+batchSize, len(transitions))]))
			if err := errors.Join(t.actorAdam.Step(), t.criticAdam.Step()); err != nil {
				return err
			}
		}
	}
	return nil
}

// loss is the critic's squared error less the clipped objective and the entropy bonus.
func (t *trainer) loss(batch []transition) *nn.Tensor {
	tape, rows := t.learning, len(batch)
	states, actions := tape.Zeros(rows, t.stateSize), tape.Indices(rows)
	before, advantages, returns := tape.Zeros(rows, 1), tape.Zeros(rows, 1), tape.Zeros(rows, 1)
	raw := make([]float64, rows)
	for i, step := range batch {
		copy(states.Row(i), step.state)
		actions[i], before.Data[i], raw[i] = step.action, step.logChance, step.advantage
		returns.Data[i] = float32((step.value + step.advantage) / valueUnit)
	}
	mean, spread := stat.PopMeanStdDev(raw, nil)
	for i, advantage := range raw {
		advantages.Data[i] = float32((advantage - mean) / (spread + 1e-8))
	}

	logChances := tape.LogSoftmax(t.actor.apply(tape, states))
	ratio := tape.Exp(tape.Sub(tape.Gather(logChances, actions), before))
	objective := tape.Mean(tape.Min(tape.Mul(ratio, advantages), tape.Mul(tape.Clamp(ratio, 1-clip, 1+clip), advantages)))
	entropyLoss := tape.Scale(tape.Mean(tape.Mul(tape.Exp(logChances), logChances)), t.exploration*float32(logChances.Cols))
	return tape.Add(tape.Sub(entropyLoss, objective), tape.SquaredError(t.critic.apply(tape, states), returns.Data))
}
