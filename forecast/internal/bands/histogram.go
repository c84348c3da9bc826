package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The histogram has bins of equal width in log2(1 + |z|/binUnit), so it is
// fine near zero and still reaches the tail of a spiky series.
const (
	sideBins      = 32
	binUnit       = 1.0 / 16
	binsPerOctave = 2.5
	refreshEvery  = 16
)

// Positions in Levels.
const (
	at05, at10, at25 = 3, 4, 5
	at50             = 7
	at75, at90, at95 = 9, 10, 11
)

// errorHistogram is the distribution of errors, each divided by the scale issued with it.
type errorHistogram struct {
	bins  [2 * sideBins]float32
	table [len(Levels)]float64
	count int
}

// priorBins is a Laplace distribution, which stands in until there are errors.
var priorBins = func() (bins [2 * sideBins]float32) {
	for i := range sideBins {
		mass := float32(math.Exp(-edge(float64(i))/priorWidth)-math.Exp(-edge(float64(i+1))/priorWidth)) / 2
		bins[sideBins+i], bins[sideBins-1-i] = mass, mass
	}
	return bins
}()

func edge(position float64) float64 {
	return math.Copysign(binUnit*(numeric.Exp2(math.Abs(position)/binsPerOctave)-1), position)
}

func newErrorHistogram() errorHistogram {
	var s errorHistogram
	for i, mass := range priorBins {
		s.bins[i] = mass * float32(shapePrior)
	}
	s.refresh(1)
	return s
}

func (s *errorHistogram) add(z, weight, memory float64) {
	offset := int(numeric.Clamp(numeric.Log2(1+math.Abs(z)/binUnit)*binsPerOctave, 0, sideBins-1))
	switch {
	case z > 0:
		s.bins[sideBins+offset] += float32(weight)
	case z < 0:
		s.bins[sideBins-1-offset] += float32(weight)
	default:
		s.bins[sideBins] += float32(weight / 2)
		s.bins[sideBins-1] += float32(weight / 2)
	}
	if s.count++; s.count%refreshEvery == 0 {
		s.refresh(float32(1 - refreshEvery/memory))
	}
}

func (s *errorHistogram) refresh(keep float32) {
	const negligible = 1e-12 // denormal numbers are slow
	var total float64
	for i := range s.bins {
		s.bins[i] = s.bins[i]*keep + negligible
		total += float64(s.bins[i])
	}
	bin, below := 0, 0.0
	for i, level := range Levels {
		for bin < len(s.bins)-1 && below+float64(s.bins[bin]) < level*total {
			below += float64(s.bins[bin])
			bin++
		}
		s.table[i] = edge(float64(bin-sideBins) + numeric.Clamp((level*total-below)/float64(s.bins[bin]), 0, 1))
	}
	// The model gives the median, so the bands meet there.
	for i := range at50 {
		s.table[i] = min(s.table[i], 0)
		s.table[len(Levels)-1-i] = max(s.table[len(Levels)-1-i], 0)
	}
	s.table[at50] = 0
}

// lossGradient is the slope of the pinball loss of three levels in the log of their scale.
func (s *errorHistogram) lossGradient(z float64, at [3]int) float64 {
	var slope, size float64
	for _, i := range at {
		miss := -Levels[i]
		if z < s.table[i] {
			miss++
		}
		slope += miss * s.table[i]
		size += math.Abs(s.table[i])
	}
	return 3 * slope / (size + binUnit)
}

func (s *errorHistogram) state(c *codec.Codec) {
	c.Floats32(s.bins[:])
	c.Floats(s.table[:])
	c.Int(&s.count)
}
