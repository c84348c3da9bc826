// Package detector trains the network that says when an incident begins, on
// labelled incidents and on incidents that it injects into real and made-up series.
package detector

import (
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
	"github.com/promcast/promcast/internal/nn"
)

const (
	rounds = 2
	// How many made-up series a round has, of every kind and plain.
	variedSeries, plainSeriesCount = 400, 900
	// A false alarm costs plainWeight on a plain series, and longStepWeight on
	// another at steps of 5 minutes or more, which has fewer chances of one.
	plainWeight, longStepWeight = 5, 0.3
	// The network is the mean of this many members.
	members = 4
	// The updates of a member in the last round, their batches, and the penalty on squared weights.
	updates, batch, onsetsInBatch, weightDecay = 12_000, 256, 48, 1e-5
	// The log odds at which the flag rises while examples are collected, and how much lower it does in use.
	threshold, lowered = 0.1, 0.5
)

// Train returns the weights of an anomaly.Network. What the detector learns of
// a series depends on what it flags, so each round collects examples with the
// network of the round before.
func Train(recorded []corpus.Series, seed uint64, progress io.Writer) ([]byte, error) {
	random := synthetic.Random{Rand: rand.New(rand.NewPCG(seed, 0))}
	network := &anomaly.Network{Bias: -5.5} // flags nothing, and keeps about a tenth of the ordinary steps
	var e examples
	for round := range rounds {
		e.gather(random, network, recorded)
		loss, err := e.fit(random, network, updates*(round+1)*(round+1)/(rounds*rounds))
		if err != nil {
			return nil, err
		}
		_, _ = fmt.Fprintf(progress, "detector: round %d: %d incidents, %d ordinary steps, loss %.4f\n", round+1, len(e.onsets), len(e.ordinary), loss)
	}
	network.Bias += lowered
	return binary.Append(nil, binary.LittleEndian, network)
}

func (e *examples) gather(random synthetic.Random, network *anomaly.Network, recorded []corpus.Series) {
	for i := range recorded {
		s := &recorded[i]
		values, incidents := inject(random, s, labelled(s))
		e.collect(random, network, s, values, incidents, weight(s))
	}
	for range variedSeries {
		s := synthetic.New(random.Rand, synthetic.Options{Calm: true})
		values, incidents := inject(random, &s, nil)
		e.collect(random, network, &s, values, incidents, weight(&s))
	}
	for range plainSeriesCount {
		s := plainSeries(random)
		values, incidents := inject(random, &s, nil)
		e.collect(random, network, &s, values, incidents, plainWeight)
	}
}

func weight(s *corpus.Series) float64 {
	if s.Step >= 300 {
		return longStepWeight
	}
	return 1
}

// fit trains a network afresh on all examples. Its members are trained apart,
// since one alone depends much on its first weights.
func (e *examples) fit(random synthetic.Random, network *anomaly.Network, updates int) (loss float64, err error) {
	*network = anomaly.Network{Bias: -threshold}
	const width = anomaly.Hidden / members
	for member := range members {
		params := nn.NewParams(random.Uint64())
		m := layers{params.Linear(anomaly.Inputs, width), params.Head(width, 1)}
		if loss, err = e.fitMember(random, params, m, updates); err != nil {
			return 0, err
		}
		for input := range anomaly.Inputs {
			copy(network.Weights[input*anomaly.Hidden+member*width:], m.hidden.Weights.Row(input))
		}
		copy(network.Biases[member*width:], m.hidden.Bias.Data)
		for i, weight := range m.output.Weights.Data {
			network.Output[member*width+i] = weight / members
		}
		network.Bias += m.output.Bias.Data[0] / members
	}
	return loss, nil
}

// layers are those of one member.
type layers struct{ hidden, output nn.Linear }

func (l layers) apply(t *nn.Tape, rows *nn.Tensor) *nn.Tensor {
	return l.output.Apply(t, t.ReLU(l.hidden.Apply(t, rows)))
}

// highest returns the step that the member ranks highest.
func (l layers) highest(t *nn.Tape, steps []anomaly.Features) []float32 {
	t.Reset()
	rows := t.Zeros(len(steps), anomaly.Inputs)
	for i := range steps {
		copy(rows.Row(i), steps[i][:])
	}
	outputs := l.apply(t, rows).Data
	return steps[slices.Index(outputs, slices.Max(outputs))][:]
}

// fitMember lowers the logistic loss. Of an incident's first steps, only the highest counts.
func (e *examples) fitMember(random synthetic.Random, params *nn.Params, m layers, updates int) (loss float64, err error) {
	// With this weight, the output is the log odds of an incident among the examples.
	scale := float32(len(e.ordinary)) / (batch - onsetsInBatch) / (float32(len(e.onsets)) / onsetsInBatch)
	var ranking nn.Tape
	tape, adam := nn.NewTrainingTape(0), nn.NewAdam(params, 0, 1)
	for update := range updates {
		tape.Reset()
		rows, weights, classes := tape.Zeros(batch, anomaly.Inputs), tape.Zeros(batch, 1), tape.Indices(batch)
		for i := range batch {
			if i < onsetsInBatch {
				copy(rows.Row(i), m.highest(&ranking, e.onsets[random.IntN(len(e.onsets))]))
				weights.Data[i], classes[i] = -1, 1
			} else {
				n := random.IntN(len(e.ordinary))
				copy(rows.Row(i), e.ordinary[n][:])
				weights.Data[i] = -scale * e.weights[n]
			}
		}
		odds := tape.Concat(tape.Zeros(batch, 1), m.apply(tape, rows))
		mean := tape.Mean(tape.Mul(tape.Gather(tape.LogSoftmax(odds), classes), weights))
		loss += (float64(mean.Data[0]) - loss) / 500
		tape.Backward(tape.Add(mean, tape.Scale(tape.Mean(tape.Mul(m.hidden.Weights, m.hidden.Weights)), weightDecay*float32(len(m.hidden.Weights.Data)))))
		adam.Rate = 0.01 * (1 - float64(update)/float64(updates))
		if err := adam.Step(); err != nil {
			return 0, err
		}
	}
	return loss, nil
}
