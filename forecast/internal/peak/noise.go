package peak

import (
	"math/rand/v2"
	"slices"
)

// A quarter of the errors, and at most mostInTail, give the tail.
const mostInTail = 15

// noise is the distribution of a day's error, as a share of the level: the
// errors seen, with an exponential tail in place of the highest.
type noise struct {
	body []float32 // ascending
	// tail errors lay above the body, by excess on average.
	tail              int
	excess, deviation float64
	// mean is that of the errors within two deviations of their median. Taking it off keeps a simulated level from creeping.
	mean float64
}

func newNoise(errors []float64, scale float64, clipRecord bool) noise {
	slices.Sort(errors)
	count := len(errors)
	n := noise{tail: min(max(count/4, 1), mostInTail)}
	if clipRecord {
		second := errors[count-2]
		errors[count-1] = min(errors[count-1], 2*second-errors[count/4])
	}
	threshold := errors[count-n.tail-1]
	for i, e := range errors {
		if i < count-n.tail {
			n.body = append(n.body, float32(e*scale))
		} else {
			n.excess += (e - threshold) * scale / float64(n.tail)
		}
	}
	n.deviation = (quantileOfSorted(errors, 0.84) - quantileOfSorted(errors, 0.16)) / 2 * scale
	median := quantileOfSorted(errors, 0.5) * scale
	for _, e := range errors {
		n.mean += min(max(e*scale, median-2*n.deviation), median+2*n.deviation) / float64(count)
	}
	return n
}

// drawExcess returns a mean excess that could have given the few that were seen.
func (n *noise) drawExcess(r *rand.Rand) float64 {
	count, sum := n.tail+1, 0.0
	for range count {
		sum += r.ExpFloat64()
	}
	return n.excess * float64(count) / sum
}

func (n *noise) draw(r *rand.Rand, excess float64) float64 {
	if i := r.IntN(len(n.body) + n.tail); i < len(n.body) {
		return float64(n.body[i])
	}
	return float64(n.body[len(n.body)-1]) + excess*r.ExpFloat64()
}
