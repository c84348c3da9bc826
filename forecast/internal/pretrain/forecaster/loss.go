package forecaster

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/auto"
	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/internal/vector"
)

// levelWeights give the outer quantiles, whose pinball loss is small, enough say to be learnt.
var levelWeights = func() (weights [len(bands.Levels)]float32) {
	for i, p := range bands.Levels {
		weights[i] = float32(math.Pow(4*p*(1-p), -0.3)) / float32(len(weights))
	}
	return weights
}()

// pastBound is how many scales beyond its floor or cap a value there is taken
// to be. Forecasts are cut at those, so this teaches them to reach them exactly.
const pastBound = 0.25

func (t *target) unpack(dst *auto.Target) {
	vector.Unpack(dst.Features[:], t.features[:], 0)
	vector.Unpack(dst.Experts[:], t.experts[:], 0)
	vector.Unpack(dst.Recent[:], t.recent[:], 0)
	vector.Unpack(dst.LargeErrors[:], t.largeErrors[:], 0)
	dst.Terms = t.terms
}

// loss returns the weighted pinball loss of the outputs, and sets its gradient.
// It is taken on roots, and weighted by the slope that leads from there to the series' unit.
func (t *target) loss(gradient, outputs []float32, described *auto.Target) (loss float32) {
	var a auto.Prediction
	a.Decode(outputs, described)
	var slopes [len(bands.Levels)]float32
	outcome, perSlope := t.outcome+pastBound*t.beyond, t.weight/float32(slope(t.centre))
	for i, quantile := range &a.Quantiles {
		const mostStretch = 8
		level := float32(bands.Levels[i])
		if quantile > outcome {
			level--
		}
		slopes[i] = -level * levelWeights[i] * min(perSlope*float32(slope(t.centre+quantile)), max(mostStretch*t.weight, 1e-3))
		loss += slopes[i] * (quantile - outcome)
	}

	// A gap moves every quantile beyond it.
	var above, below float32
	gradient[auto.OutWidth] = 0
	for outer := range bands.Middle {
		upper := len(slopes) - 1 - outer
		above, below = above+slopes[upper], below+slopes[outer]
		gradient[auto.OutGaps+upper-1], gradient[auto.OutGaps+outer] = above*a.Gaps[upper-1], -below*a.Gaps[outer]
		gradient[auto.OutWidth] += above*a.Gaps[upper-1] - below*a.Gaps[outer]
	}
	median := above + below + slopes[bands.Middle]
	for i, term := range &described.Terms {
		gradient[auto.OutGains+i] = median * auto.GainUnit * term
	}
	for i, weight := range &a.Weights {
		gradient[i] = median * weight * (described.Experts[i] - a.Mean)
	}
	gradient[auto.OutLasting] = -vector.Dot(gradient[:auto.Experts], described.Features[auto.Experts:])
	gradient[auto.OutRecent] = -vector.Dot(gradient[:auto.Experts], described.Recent[:])
	gradient[auto.OutLargeErrors] = -vector.Dot(gradient[:auto.Experts], described.LargeErrors[:])
	gradient[auto.OutOffset] = vector.Dot(gradient[:auto.Experts], described.Features[:])
	gradient[auto.OutDistance] = vector.Dot(gradient[:auto.Experts], vector.Flat(a.Distances[:]))

	// One wild example must not decide a batch.
	const longest = 40
	if length := float32(math.Sqrt(float64(vector.Dot(gradient, gradient)))); length > longest {
		vector.Blend(gradient, gradient, longest/length, 0)
	}
	return loss
}
