package anomaly

import (
	_ "embed"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/vector"
)

// The sizes of the network.
const (
	Inputs = signalCount*(ranks+1) + contextInputs
	Hidden = 128

	contextInputs = 22
)

// Features describe one step to the network. None depends on the series' unit.
type Features [Inputs]float32

// Network has one hidden layer of rectified units. Its output is positive at the start of an incident.
type Network struct {
	Weights [Inputs * Hidden]float32 // a row for each input
	Biases  [Hidden]float32
	Output  [Hidden]float32
	Bias    float32
}

// weights is a Network in little-endian order. The command pretrain writes it.
//
//go:embed weights.bin
var weights []byte

var pretrained = func() *Network {
	n := new(Network)
	if size, err := binary.Decode(weights, binary.LittleEndian, n); err != nil || size != len(weights) {
		panic(fmt.Sprintf("anomaly: weights.bin has %d bytes, but the network takes %d", len(weights), binary.Size(n)))
	}
	return n
}()

// Apply returns the network's output.
func (n *Network) Apply(features *Features) float64 {
	hidden := n.Biases
	vector.Gemm(vector.Dense(hidden[:], 1, Hidden), vector.Dense(features[:], 1, Inputs), vector.Dense(n.Weights[:], Inputs, Hidden))
	vector.ReLU(hidden[:], hidden[:])
	return float64(n.Bias + vector.Dot(hidden[:], n.Output[:]))
}

// unusual reports whether a step is worth the network's time: a miss is beyond
// both its usual peak and what normal noise gives.
func (d *Detector) unusual(s *sample) bool {
	v := &d.signals.values
	side, miss := sideOf(s.miss)
	if miss < s.least || miss < d.countRoom(side) && math.Abs(v[longSignal]) < 0.4*numeric.Larger(d.resolution, d.event()) {
		return false
	}
	beyond := func(signal int, noises float64) bool {
		side, size := sideOf(v[signal])
		return size > noises*s.noise*d.thresholdScale && size > d.peaks.of(signal, side, medianPeak)
	}
	return beyond(missSignal, 4.2) || beyond(localSignal, 4.5) || beyond(lastingSignal, 2.8) || beyond(longSignal, 1.3)
}

// networkScore is between 0 and 2, and 1 at the network's threshold. It is 0 if the network was not asked.
func (d *Detector) networkScore(s *sample, flagged bool) float64 {
	// Halving the sensitivity raises the threshold by this much.
	const stricter = 4
	if s.suspect || !d.unusual(s) || d.recurs(s) {
		return 0
	}
	var features Features
	d.describe(s, &features)
	output := d.settings.Network.Apply(&features)
	if d.settings.Trace != nil {
		d.settings.Trace(features, output, flagged)
	}
	output -= stricter * (d.margin(1) - 2)
	return 1 + output/(math.Abs(output)+stricter)
}

// squash is about the logarithm of a ratio, flattened at both ends.
func squash(ratio float64) float32 {
	return float32(numeric.Log2(0.25+numeric.Clamp(ratio, 0, 32)) / 2)
}

// describe compares each signal with its peaks and with its recent size. A
// signal counts only on the side of the present miss.
func (d *Detector) describe(s *sample, f *Features) {
	b, m := &d.baseline, &d.signals
	side, miss := sideOf(s.miss)
	sign, noise := math.Copysign(1, s.miss), b.miss+s.least/10
	gain := 1 / math.Sqrt(d.thresholdScale)
	for i, v := range &m.values {
		own, size, floor := side, gain*sign*v, noise/10
		if i >= roughSignal {
			own, size = above, v
		}
		if i >= firstUnitless {
			floor = 0.02
		}
		in := f[i*(ranks+1):]
		for rank := range ranks {
			in[rank] = squash(size / (d.peaks.of(i, own, rank) + floor))
		}
		in[ranks] = squash(size / (4*float64(m.recent[i]) + floor))
	}
	peak := d.peaks.of(missSignal, side, medianPeak) + noise/10
	*(*[contextInputs]float32)(f[Inputs-contextInputs:]) = [...]float32{
		float32(sign) / 2,
		squash(4 * miss / (s.size + tiniest)),
		squash(miss / (b.spread + noise) / 2),
		squash(miss / (d.resolution + tiniest) / 4),
		squash(miss / s.scale),
		squash(miss / (s.noise + tiniest) / 4),
		squash(miss / s.least / 4),
		squash(2 * sign * s.excess / miss),
		squash(sign * m.misses[1] / peak),
		squash(peak / noise / 4),
		squash(float64(d.samples) / 1000),
		squash(float64(b.usual.alike) / 2),
		float32(b.shapeWeight()),
		float32(numeric.Clamp(s.value/(s.value-s.miss+tiniest), 0, 1)), // the share of the load that is left
		float32(numeric.Clamp(d.lowest/(d.size+tiniest), -0.5, 1)),
		float32(numeric.Clamp(m.misses[1]/s.miss, -1, 2)),
		squash(4 * s.scale / peak),
		squash(numeric.Clamp(float64(d.cal.Step())/120, 0.5, 4)),
		squash(miss / math.Sqrt(math.Abs(s.value-s.miss)*d.resolution+tiniest) / 4), // in a count, its standard deviations
		squash(math.Abs(s.excess) / s.room[side] * 4),
		squash(float64(d.peaks.within(missSignal, side, span{0.75 * miss, 1.5 * miss})) / 2),
		squash(d.peaks.of(missSignal, 1-side, medianPeak) / peak),
	}
}
