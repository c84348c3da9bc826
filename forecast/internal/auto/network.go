package auto

import (
	_ "embed" // the weights
	"encoding/binary"
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/internal/vector"
)

// The widths of the network's layers. The origin passes one layer of its own,
// once a step. Each target then joins it, and passes two more.
const (
	OriginWidth = 64
	FirstWidth  = 96
	SecondWidth = 64
)

// The outputs: a score for each expert, a gain for each term, how much an expert's
// errors and its place among the others count, and the logarithms of the gaps between quantiles.
const (
	OutGains       = Experts
	OutLasting     = OutGains + Terms
	OutRecent      = OutLasting + 1
	OutLargeErrors = OutRecent + 1
	OutOffset      = OutLargeErrors + 1
	OutDistance    = OutOffset + 1
	OutWidth       = OutDistance + 1 // is added to every gap
	OutGaps        = OutWidth + 1
	// Outputs include a few unused ones, up to a width that vector.Weights takes.
	Outputs = (OutGaps + len(bands.Levels) - 1 + 15) / 16 * 16
)

// Layers are the inputs and outputs of each layer, in the order of the weights:
// a row for each input, and then the biases, all as little-endian bfloat16.
var Layers = [...][2]int{
	{OriginFeatures, OriginWidth}, {OriginWidth, FirstWidth}, {TargetFeatures, FirstWidth}, {FirstWidth, SecondWidth}, {SecondWidth, Outputs},
}

//go:embed weights.bin
var embedded []byte

var pretrained = NewNetwork(embedded)

// Network is safe for concurrent use.
type Network [len(Layers)]struct {
	weights vector.Weights
	biases  []float32
}

// NewNetwork reads weights. Those that are missing are 0, so that the trainer builds after the layers have changed.
func NewNetwork(file []byte) *Network {
	n := new(Network)
	for i, size := range Layers {
		halves := make([]vector.Half, (size[0]+1)*size[1])
		for at := 0; at < len(halves) && len(file) >= 2; at, file = at+1, file[2:] {
			halves[at] = vector.Half(binary.LittleEndian.Uint16(file))
		}
		n[i].weights, n[i].biases = vector.NewWeights(halves[:size[0]*size[1]], size[1]), make([]float32, size[1])
		vector.Unpack(n[i].biases, halves[size[0]*size[1]:], 0)
	}
	return n
}

// applyToHidden takes the layer before as it is ahead of its ReLU.
func (n *Network) applyToHidden(layer int, dst, hidden []float32) {
	copy(dst, n[layer].biases)
	n[layer].weights.AddReLUProduct(dst, hidden)
}

// embedding is what the origin adds to the first layer of each target.
type embedding [FirstWidth]float32

func (n *Network) embed(dst *embedding, o *Origin) {
	hidden := [OriginWidth]float32(n[0].biases)
	n[0].weights.AddProduct(hidden[:], o[:])
	n.applyToHidden(1, dst[:], hidden[:])
	vector.AddScaled(dst[:], n[2].biases, 1)
}

func (n *Network) predict(a *Prediction, first embedding, t *Target) {
	var second [SecondWidth]float32
	var outputs [Outputs]float32
	n[2].weights.AddProduct(first[:], t.Features[:])
	n.applyToHidden(3, second[:], first[:])
	n.applyToHidden(4, outputs[:], second[:])
	a.Decode(outputs[:], t)
}

// Prediction is what the network's outputs mean, in units of a Target's Scale.
type Prediction struct {
	Weights   [Experts]float32
	Distances byExpert // the sizes of the squashed experts
	Mean      float32  // the weighted mean of the experts
	// Gaps lie between neighbours in bands.Levels.
	Gaps      [len(bands.Levels) - 1]float32
	Quantiles [len(bands.Levels)]float32 // from the Target's Centre
}

// Before training, an expert's score falls by these for each doubling of its errors, and gains are small.
const (
	LastingPrior    = 5
	RecentPrior     = 1
	LargeErrorPrior = 0.4
	GainUnit        = 0.25
)

// gapPriors are the logarithms of the gaps of a logistic distribution.
var gapPriors = func() (logs [len(bands.Levels) - 1]float32) {
	logit := func(p float64) float64 { return math.Log(p / (1 - p)) }
	for i := range logs {
		logs[i] = float32(math.Log(0.7 * (logit(bands.Levels[i+1]) - logit(bands.Levels[i]))))
	}
	return logs
}()

// Decode turns the outputs for a target into weights and quantiles.
func (a *Prediction) Decode(outputs []float32, t *Target) {
	copy(a.Weights[:], outputs)
	lasting, recent := LastingPrior+outputs[OutLasting], RecentPrior+outputs[OutRecent]
	vector.AddScaled(a.Weights[:], t.lasting(), -lasting)
	vector.AddScaled(a.Weights[:], t.Recent[:], -recent)
	vector.AddScaled(a.Weights[:], t.LargeErrors[:], -LargeErrorPrior-outputs[OutLargeErrors])
	vector.AddScaled(a.Weights[:], t.Features[:], outputs[OutOffset])
	vector.Distances(a.Distances[:], vector.Rows(t.Features[:Experts]), new(vector.Row))
	vector.AddScaled(a.Weights[:], a.Distances.flat(), outputs[OutDistance])
	vector.Softmax(a.Weights[:])
	a.Mean = vector.Dot(a.Weights[:], t.Experts[:])

	for i, prior := range &gapPriors {
		a.Gaps[i] = prior + outputs[OutWidth] + outputs[OutGaps+i]
	}
	vector.Exp(a.Gaps[:], a.Gaps[:])
	a.Quantiles[bands.Middle] = a.Mean + GainUnit*vector.Dot(t.Terms[:], outputs[OutGains:])
	for away := range bands.Middle {
		a.Quantiles[bands.Middle+away+1] = a.Quantiles[bands.Middle+away] + a.Gaps[bands.Middle+away]
		a.Quantiles[bands.Middle-away-1] = a.Quantiles[bands.Middle-away] - a.Gaps[bands.Middle-away-1]
	}
}
