// Package detector trains the network that says when an incident begins, on
// labelled incidents and on incidents that it injects into real and made-up series.
package detector

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
	"github.com/promcast/promcast/internal/nn"
)

const (
	// The network is the mean of this many members.
	members = 4
	// The updates of a member, their batches, and the penalty on squared weights.
	updates, batch, onsetsInBatch, weightDecay = 16000, 256, 48, 1e-5
	// threshold is the log odds at which the shipped network raises the flag.
	threshold = -0.8
)

// Train returns the weights of an anomaly.Network. What the detector learns of
// a series depends on what it flags, so a first network is trained on a quarter
// of the series, and most examples are collected with that one.
func Train(recorded []corpus.Series, seed uint64, progress io.Writer) ([]byte, error) {
	random := seeded(seed, 0)
	network := &anomaly.Network{Bias: -5.5} // flags nothing, and keeps about a tenth of the ordinary steps
	var e examples
	for round, share := range []float64{0.25, 1} {
		e.gather(2*seed+uint64(round), network, recorded, share)
		loss, err := e.fit(random, network, int(share*updates))
		if err != nil {
			return nil, err
		}
		_, _ = fmt.Fprintf(progress, "detector: round %d: %d incidents, %d ordinary steps, loss %.4f\n", round+1, len(e.onsets), len(e.ordinary), loss)
	}
	network.Bias -= threshold
	return binary.Append(nil, binary.LittleEndian, network)
}

// fit trains a network afresh on all examples. Its members are trained apart,
// since one alone depends much on its first weights.
func (e *examples) fit(random synthetic.Random, network *anomaly.Network, updates int) (loss float64, err error) {
	*network = anomaly.Network{}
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

// chooseOnsets fills rows with incidents drawn at random: of each, the step that the member ranks highest.
func (e *examples) chooseOnsets(random synthetic.Random, t *nn.Tape, m layers, rows *nn.Tensor) {
	var drawn [onsetsInBatch][]anomaly.Features
	total := 0
	for i := range drawn {
		drawn[i] = e.onsets[random.IntN(len(e.onsets))]
		total += len(drawn[i])
	}
	t.Reset()
	all, row := t.Zeros(total, anomaly.Inputs), 0
	for _, steps := range drawn {
		for i := range steps {
			copy(all.Row(row), steps[i][:])
			row++
		}
	}
	outputs := m.apply(t, all).Data
	for i, steps := range drawn {
		own := outputs[:len(steps)]
		copy(rows.Row(i), steps[slices.Index(own, slices.Max(own))][:])
		outputs = outputs[len(steps):]
	}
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
		e.chooseOnsets(random, &ranking, m, rows)
		for i := range batch {
			if i < onsetsInBatch {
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
