package synthetic

import (
	"math"
	"math/rand/v2"
)

// Random adds the distributions that made-up series need.
type Random struct{ *rand.Rand }

// Chance is true with the given probability.
func (r Random) Chance(probability float64) bool { return r.Float64() < probability }

// Uniform draws evenly between two numbers.
func (r Random) Uniform(least, most float64) float64 { return least + (most-least)*r.Float64() }

// LogUniform draws evenly between the logarithms of two positive numbers.
func (r Random) LogUniform(least, most float64) float64 {
	return least * math.Pow(most/least, r.Float64())
}

// Pick draws one of the choices.
func (r Random) Pick(choices ...float64) float64 { return choices[r.IntN(len(choices))] }

// Sometimes returns the value with the given probability, and otherwise 0.
func (r Random) Sometimes(probability, value float64) float64 {
	if r.Chance(probability) {
		return value
	}
	return 0
}

// Poisson draws a count. Above a mean of 30 it uses the normal approximation.
func (r Random) Poisson(mean float64) (count float64) {
	if mean > 30 {
		return max(0, math.Round(mean+math.Sqrt(mean)*r.NormFloat64()))
	}
	for least, product := math.Exp(-mean), r.Float64(); product > least; product *= r.Float64() {
		count++
	}
	return count
}

// heavy draws a normal number whose scale is itself random, the more so the larger tail is.
func (r Random) heavy(tail float64) float64 {
	if tail == 0 {
		return r.NormFloat64()
	}
	return r.NormFloat64() * math.Exp(tail*(r.NormFloat64()-tail/2))
}

// arrivals draws the positions below n of events that have a chance at each.
func (r Random) arrivals(n int, chance float64) (positions []int) {
	for at := r.ExpFloat64() / chance; at < float64(n); at += r.ExpFloat64() / chance {
		positions = append(positions, int(at))
	}
	return positions
}
