// Package detector trains the network that says when an incident begins, on
// labelled incidents and on incidents that it injects into real and made-up series.
package detector

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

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
	plainWeight, longStepWeight = 5, 0.7
	// The updates of the last round, their batches, and the penalty on squared weights.
	updates, batch, onsetsInBatch, weightDecay = 30_000, 256, 48, 1e-5
	// threshold is the log odds at which the flag rises.
	threshold = 0.1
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

// fit trains a network afresh on all examples, by logistic loss. Of an
// incident's first steps, only the one that the network ranks highest counts.
func (e *examples) fit(random synthetic.Random, network *anomaly.Network, updates int) (loss float64, err error) {
	params := nn.NewParams(random.Uint64())
	hidden, output := params.Linear(anomaly.Inputs, anomaly.Hidden), params.Head(anomaly.Hidden, 1)
	export := func() {
		copy(network.Weights[:], hidden.Weights.Data)
		copy(network.Biases[:], hidden.Bias.Data)
		copy(network.Output[:], output.Weights.Data)
		network.Bias = output.Bias.Data[0]
	}
	// With this weight, the output is the log odds of an incident among the examples.
	scale := float32(len(e.ordinary)) / (batch - onsetsInBatch) / (float32(len(e.onsets)) / onsetsInBatch)
	tape, adam := nn.NewTrainingTape(0), nn.NewAdam(params, 0, 1)
	for update := range updates {
		tape.Reset()
		export()
		rows, weights, classes := tape.Zeros(batch, anomaly.Inputs), tape.Zeros(batch, 1), tape.Indices(batch)
		for i := range batch {
			if i < onsetsInBatch {
				copy(rows.Row(i), highest(network, e.onsets[random.IntN(len(e.onsets))])[:])
				weights.Data[i], classes[i] = -1, 1
			} else {
				n := random.IntN(len(e.ordinary))
				copy(rows.Row(i), e.ordinary[n][:])
				weights.Data[i] = -scale * e.weights[n]
			}
		}
		odds := tape.Concat(tape.Zeros(batch, 1), output.Apply(tape, tape.ReLU(hidden.Apply(tape, rows))))
		mean := tape.Mean(tape.Mul(tape.Gather(tape.LogSoftmax(odds), classes), weights))
		loss += (float64(mean.Data[0]) - loss) / 500
		tape.Backward(tape.Add(mean, tape.Scale(tape.Mean(tape.Mul(hidden.Weights, hidden.Weights)), weightDecay*anomaly.Inputs*anomaly.Hidden)))
		adam.Rate = 0.01 * (1 - float64(update)/float64(updates))
		if err := adam.Step(); err != nil {
			return 0, err
		}
	}
	export()
	network.Bias -= threshold
	return loss, nil
}

func highest(network *anomaly.Network, steps []anomaly.Features) (best *anomaly.Features) {
	most := math.Inf(-1)
	for i := range steps {
		if output := network.Apply(&steps[i]); output > most {
			best, most = &steps[i], output
		}
	}
	return best
}
