package forecaster

import (
	"encoding/binary"
	"math"
	"sync"

	"github.com/promcast/promcast/forecast/internal/auto"
	"github.com/promcast/promcast/internal/nn"
	"github.com/promcast/promcast/internal/vector"
)

// network is auto.Network on a tape. Its inputs are standardised, which file folds into the weights.
type network struct {
	biases         *nn.Params
	tape           *nn.Tape
	layers         [len(auto.Layers)]nn.Linear
	origin, target scaling
	described      [batchOrigins * targetsPerOrigin]auto.Target
	// activations are the outputs of the hidden layers in the last batch, by the layer that gave them.
	activations [len(auto.Layers)]*nn.Tensor
}

// scaling turns a feature x into x·factor + offset.
type scaling struct{ factors, offsets []float32 }

func newNetwork(seed uint64) *network {
	n, weights := &network{biases: nn.NewParams(seed), tape: nn.NewTrainingTape(seed)}, nn.NewParams(seed)
	for i, size := range auto.Layers {
		bound := math.Sqrt(6 / float64(size[0]+size[1]))
		if i == len(n.layers)-1 {
			bound /= 20 // so that training starts from the priors
		}
		n.layers[i] = nn.Linear{Weights: weights.Uniform(size[0], size[1], bound), Bias: n.biases.Uniform(1, size[1], 0)}
	}
	return n
}

func (n *network) standardise(examples []example) {
	n.origin = newScaling(len(examples), func(i int) []vector.Half { return examples[i].origin[:] })
	n.target = newScaling(len(examples), func(i int) []vector.Half { return examples[i].targets[0].features[:] })
}

func newScaling(count int, row func(int) []vector.Half) (s scaling) {
	sums, squares := make([]float64, len(row(0))), make([]float64, len(row(0)))
	for i := range count {
		for j, h := range row(i) {
			sums[j] += h.Float()
			squares[j] += h.Float() * h.Float()
		}
	}
	for j, sum := range sums {
		mean := sum / float64(count)
		factor := 1 / math.Sqrt(squares[j]/float64(count)-mean*mean+0.05)
		s.factors, s.offsets = append(s.factors, float32(factor)), append(s.offsets, float32(-mean*factor))
	}
	return s
}

func (s scaling) apply(dst, features []float32) {
	copy(dst, s.offsets)
	vector.AddMul(dst, features, s.factors)
}

// forward returns the outputs for a batch, the gradient of its mean loss by them, and that loss.
func (n *network) forward(tape *nn.Tape, examples []example, batch []int) (outputs, gradient *nn.Tensor, loss float64) {
	tape.Reset()
	rows := len(batch) * targetsPerOrigin
	origins, targets, owners := tape.Zeros(len(batch), auto.OriginFeatures), tape.Zeros(rows, auto.TargetFeatures), tape.Indices(rows)
	for row := range rows {
		owners[row] = row / targetsPerOrigin
		examples[batch[owners[row]]].targets[row%targetsPerOrigin].unpack(&n.described[row])
		n.target.apply(targets.Row(row), n.described[row].Features[:])
	}
	for row, i := range batch {
		var o auto.Origin
		vector.Unpack(o[:], examples[i].origin[:], 0)
		n.origin.apply(origins.Row(row), o[:])
	}
	summary := tape.ReLU(n.layers[0].Apply(tape, origins))
	first := tape.ReLU(tape.Add(tape.Rows(n.layers[1].Apply(tape, summary), owners), n.layers[2].Apply(tape, targets)))
	second := tape.ReLU(n.layers[3].Apply(tape, first))
	n.activations[0], n.activations[2], n.activations[3] = summary, first, second
	outputs, gradient = n.layers[4].Apply(tape, second), tape.Zeros(rows, auto.Outputs)
	for row := range rows {
		t := &examples[batch[owners[row]]].targets[row%targetsPerOrigin]
		loss += float64(t.loss(gradient.Row(row), outputs.Row(row), &n.described[row])) / float64(rows)
	}
	return outputs, gradient, loss
}

// replica returns a network with the same weights, and gradients of its own.
func (n *network) replica() *network {
	replica := newNetwork(0)
	for i, layer := range n.layers {
		replica.layers[i].Weights.Data, replica.layers[i].Bias.Data = layer.Weights.Data, layer.Bias.Data
	}
	return replica
}

// setGradients sets the gradients for a batch, of which the replica takes half on another core.
func (n *network) setGradients(replica *network, examples []example, batch []int) {
	var done sync.WaitGroup
	done.Go(func() { replica.backward(examples, batch[len(batch)/2:]) })
	n.backward(examples, batch[:len(batch)/2])
	done.Wait()
	for i, layer := range replica.layers {
		vector.AddScaled(n.layers[i].Weights.Grad, layer.Weights.Grad, 1)
		vector.AddScaled(n.layers[i].Bias.Grad, layer.Bias.Grad, 1)
		clear(layer.Weights.Grad)
		clear(layer.Bias.Grad)
	}
}

func (n *network) backward(examples []example, batch []int) {
	outputs, gradient, _ := n.forward(n.tape, examples, batch)
	n.tape.Backward(n.tape.Linearised(outputs, gradient.Data, 1.0/(batchOrigins*targetsPerOrigin)))
}

// revive raises the bias of each unit that was seldom active in the last batch.
// Otherwise most units of the last hidden layer die, and never learn again.
func (n *network) revive(step float32) {
	const sampledRows, leastActive = 128, 6
	for layer, activations := range n.activations {
		if activations == nil {
			continue
		}
		active := make([]int, activations.Cols)
		for row := range sampledRows {
			for unit, v := range activations.Row(row * activations.Rows / sampledRows) {
				if v > 0 {
					active[unit]++
				}
			}
		}
		for unit, count := range active {
			if count < leastActive {
				n.layers[layer].Bias.Data[unit] += step
			}
		}
	}
}

func (n *network) score(examples []example) (mean float64) {
	tape, batch, batches := new(nn.Tape), make([]int, batchOrigins), len(examples)/batchOrigins
	for b := range batches {
		for i := range batch {
			batch[i] = b*batchOrigins + i
		}
		_, _, loss := n.forward(tape, examples, batch)
		mean += loss / float64(batches)
	}
	return mean
}

func (n *network) file() (file []byte) {
	put := func(v float64) float64 {
		h := vector.ToHalf(v)
		file = binary.LittleEndian.AppendUint16(file, uint16(h))
		return h.Float()
	}
	for i, layer := range n.layers {
		s, biases := map[int]scaling{0: n.origin, 2: n.target}[i], make([]float64, layer.Weights.Cols)
		for row := range layer.Weights.Rows {
			factor, offset := 1.0, 0.0
			if s.factors != nil {
				factor, offset = float64(s.factors[row]), float64(s.offsets[row])
			}
			for col, weight := range layer.Weights.Row(row) {
				biases[col] += put(float64(weight)*factor) * offset / factor
			}
		}
		for col, bias := range biases {
			put(bias + float64(layer.Bias.Data[col]))
		}
	}
	return file
}
