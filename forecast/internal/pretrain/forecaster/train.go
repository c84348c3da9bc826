// Package forecaster trains the network of the model auto.
package forecaster

import (
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

// Plan says how long to train, and on what. Each round draws new series, and
// then trains on those of the last few rounds, so that none is learnt by heart.
type Plan struct {
	Rounds, KeptRounds int
	Series, Updates    int // in a round
	RecordedShare      float64
	Rate               float64
}

// Shipped is the plan of the embedded weights.
var Shipped = Plan{Rounds: 36, KeptRounds: 5, Series: 900, Updates: 1700, RecordedShare: 0.45, Rate: 0.003}

const (
	batchOrigins = 384
	// revivalRate is how fast the bias of an inactive unit rises, as a multiple of the learning rate.
	revivalRate = 2
)

// Train returns the contents of auto's file of weights.
func (p Plan) Train(recorded []corpus.Series, seed uint64, progress io.Writer) ([]byte, error) {
	pool := newPool(recorded)
	draw := func(random synthetic.Random) corpus.Series {
		if len(pool) > 0 && random.Chance(p.RecordedShare) {
			return pool.varied(random)
		}
		return synthetic.New(random.Rand, synthetic.Options{})
	}
	random, n := rand.New(rand.NewPCG(seed, 0)), newNetwork(seed)
	replica, optimiser := n.replica(), newOptimiser(n)
	perRound, batch := p.Series*originsPerSeries, make([]int, batchOrigins)
	kept := make([]example, p.KeptRounds*perRound)
	for round := range p.Rounds {
		fresh := kept[round%p.KeptRounds*perRound:][:perRound]
		if collect(fresh, random.Uint64(), draw); round == 0 {
			n.standardise(fresh)
			replica.origin, replica.target = n.origin, n.target
		}
		fmt.Fprintf(progress, "round %d of %d: a loss of %.4f on new series\n", round+1, p.Rounds, n.score(fresh[:perRound/4]))
		for update := range p.Updates {
			for i := range batch {
				batch[i] = random.IntN(min(round+1, p.KeptRounds) * perRound)
			}
			n.setGradients(replica, kept, batch)
			rate := p.rate(round*p.Updates + update)
			if err := optimiser.step(rate); err != nil {
				return nil, err
			}
			n.revive(float32(revivalRate * rate))
		}
	}
	return n.file(), nil
}

// rate rises over the first updates, and falls to 0 over most of the others.
func (p Plan) rate(update int) float64 {
	const warmUp = 50
	return p.Rate * min(float64(update+1)/warmUp, 1, 1.25*(1-float64(update)/float64(p.Rounds*p.Updates)))
}
