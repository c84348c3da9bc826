package ppo

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/promcast/promcast/internal/nn"
)

// errand pays one step late for the action that its state named, and tempts
// with a small reward at once for action 0.
type errand struct {
	random *rand.Rand
	wanted int
	owed   float32
}

func (e *errand) State() []float32 {
	state := []float32{e.owed, 0, 0}
	state[e.wanted] = 1
	return state
}

func (e *errand) Act(action int) float64 {
	reward := float64(e.owed)
	e.owed = 0
	switch action {
	case 0:
		reward += 0.3
	case e.wanted:
		e.owed = 1
	}
	e.wanted = 1 + e.random.IntN(2)
	return reward
}

func errands() []Environment {
	environments := make([]Environment, 4)
	for i := range environments {
		environments[i] = &errand{random: rand.New(rand.NewPCG(uint64(i), 0)), wanted: 1}
	}
	return environments
}

func TestTrainLearnsADelayedReward(t *testing.T) {
	var last float64
	network, err := Train(t.Context(), errands(), 3, 30, 1, func(_ int, reward float64) { last = reward })
	if err != nil {
		t.Fatal(err)
	}
	if last < 0.9 {
		t.Errorf("the last round earned %.2f a step, where 1 is possible", last)
	}
	for wanted := 1; wanted <= 2; wanted++ {
		if got := network.Best((&errand{wanted: wanted, owed: 1}).State()); got != wanted {
			t.Errorf("action %d where %d pays", got, wanted)
		}
	}
}

// lever pays for action 1, that many steps late. Its state never changes, so the critic cannot foresee the reward.
type lever struct{ owed []float64 }

func (*lever) State() []float32 { return []float32{1} }

func (l *lever) Act(action int) (reward float64) {
	l.owed = append(l.owed, float64(action))
	reward, l.owed = l.owed[0], l.owed[1:]
	return reward
}

// chanceOfPulling trains on levers, and returns how likely action 1 then is. It starts at a half.
func chanceOfPulling(t *testing.T, levers, delay, rounds int) float64 {
	environments := make([]Environment, levers)
	for i := range environments {
		environments[i] = &lever{make([]float64, delay)}
	}
	network, err := Train(t.Context(), environments, 2, rounds, 1, func(int, float64) {})
	if err != nil {
		t.Fatal(err)
	}
	tape := new(nn.Tape)
	return float64(tape.Softmax(network.apply(tape, tape.Input(1, 1, []float32{1}))).Data[1])
}

func TestClippingKeepsOneRoundNearThePolicyThatPlayedIt(t *testing.T) {
	if got := chanceOfPulling(t, 64, 0, 1); got < 0.55 || got > 0.75 {
		t.Errorf("one round took the chance from 0.5 to %.2f; the clip ends the gain at 0.6", got)
	}
}

func TestAdvantagesReachBackToARewardThatTheCriticCannotSee(t *testing.T) {
	if got := chanceOfPulling(t, 16, 3, 10); got < 0.9 {
		t.Errorf("the action that pays three steps later has the chance %.2f", got)
	}
}

func TestTrainStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Train(ctx, errands(), 3, 1000, 1, func(int, float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
