package forecaster

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/auto"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

func TestTheGradientIsThatOfTheLoss(t *testing.T) {
	examples := make([]example, originsPerSeries)
	collect(examples, 1, func(random synthetic.Random) corpus.Series {
		return synthetic.New(random.Rand, synthetic.Options{Step: calendar.Hour, Length: 600, Calm: true})
	})
	random, target := rand.New(rand.NewPCG(1, 2)), examples[len(examples)/2].targets[0]
	// Far from zero, the slope of the square hardly changes, and the gradient leaves that change out.
	target.centre, target.weight, target.outcome = 1e6, 0.1, 40
	var described auto.Target
	var outputs, gradient, unused [auto.Outputs]float32
	target.unpack(&described)
	for i := range outputs {
		outputs[i] = 0.3 * float32(random.NormFloat64())
	}
	target.loss(gradient[:], outputs[:], &described)
	for i, want := range gradient {
		const nudge = 0.02
		higher, lower := outputs, outputs
		higher[i], lower[i] = outputs[i]+nudge, outputs[i]-nudge
		got := (target.loss(unused[:], higher[:], &described) - target.loss(unused[:], lower[:], &described)) / (2 * nudge)
		if math.Abs(float64(got-want)) > 2e-5+0.02*math.Abs(float64(want)) {
			t.Errorf("output %d moves the loss by %g, but its gradient is %g", i, got, want)
		}
	}
}

func TestADeadUnitComesBack(t *testing.T) {
	examples, batch := make([]example, originsPerSeries), make([]int, batchOrigins)
	collect(examples, 1, func(random synthetic.Random) corpus.Series {
		return synthetic.New(random.Rand, synthetic.Options{Step: calendar.Hour, Length: 600})
	})
	for i := range batch {
		batch[i] = i % len(examples)
	}
	n := newNetwork(1)
	n.standardise(examples)
	biases := n.layers[3].Bias.Data
	biases[0], biases[1] = -100, 100
	for range 30 {
		n.forward(n.tape, examples, batch)
		n.revive(5)
	}
	if math.Abs(float64(biases[0])) > 10 || biases[1] != 100 {
		t.Errorf("the bias of a dead unit went from -100 to %g, and that of an active one from 100 to %g", biases[0], biases[1])
	}
}

func TestTrainingIsSeededAndItsWeightsLearnFromTheCorpus(t *testing.T) {
	random, steady := rand.New(rand.NewPCG(1, 2)), corpus.Series{Source: "test", First: 480_000, Step: calendar.Hour}
	for range 500 {
		steady.Values = append(steady.Values, 100+random.ExpFloat64())
	}
	train := func() []byte {
		file, err := Plan{Rounds: 2, KeptRounds: 2, Series: 8, Updates: 20, RecordedShare: 1, Rate: 0.03}.Train([]corpus.Series{steady}, 1, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		return file
	}
	file := train()
	if !bytes.Equal(file, train()) {
		t.Error("one seed gave two files")
	}
	if shipped, err := os.ReadFile("../../auto/weights.bin"); err != nil || len(shipped) != len(file) {
		t.Errorf("the embedded weights have %d bytes, and the network %d: rebuild them (%v)", len(shipped), len(file), err)
	}
	m := auto.New(model.Env{Calendar: new(calendar.New(time.Hour, time.UTC, nil))})
	m.Network = auto.NewNetwork(file)
	for i, v := range steady.Values {
		m.Observe(steady.First+int64(i), v)
	}
	// Untrained, the band is even. This noise reaches 3.6 times as far above its median as below.
	if band := m.Peak(3, 3); band.Offsets[11] < -1.5*band.Offsets[3] {
		t.Errorf("the 5-95%% band runs from %g to %g around its median", band.Offsets[3], band.Offsets[11])
	}
}
