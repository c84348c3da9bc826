// Package ppo is Proximal Policy Optimization (Schulman et al., 2017) for a
// small set of discrete actions.
package ppo

import (
	"slices"
	"sync"

	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/storage/codec"
)

// hidden is the width of both hidden layers. Stored policies depend on it.
const hidden = 32

// Network maps a state to a score for each action.
type Network struct {
	params *nn.Params
	layers [3]nn.Linear
}

// NewNetwork returns an untrained Network, which has hardly any preference.
func NewNetwork(stateSize, actions int, seed uint64) *Network {
	p := nn.NewParams(seed)
	return &Network{p, [3]nn.Linear{p.Linear(stateSize, hidden), p.Linear(hidden, hidden), p.Head(hidden, actions)}}
}

func (n *Network) apply(t *nn.Tape, states *nn.Tensor) *nn.Tensor {
	x := t.Tanh(n.layers[0].Apply(t, states))
	return n.layers[2].Apply(t, t.Tanh(n.layers[1].Apply(t, x)))
}

var tapes = sync.Pool{New: func() any { return new(nn.Tape) }}

// Best returns the likeliest action. It is safe for concurrent use.
func (n *Network) Best(state []float32) int {
	t := tapes.Get().(*nn.Tape)
	defer tapes.Put(t)
	t.Reset()
	input := t.Zeros(1, len(state))
	copy(input.Data, state)
	scores := n.apply(t, input).Data
	return max(0, slices.Index(scores, slices.Max(scores)))
}

// State saves or loads the weights.
func (n *Network) State(c *codec.Codec) { n.params.State(c) }
