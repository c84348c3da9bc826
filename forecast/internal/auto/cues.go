package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Cues tell the ridge what the experts cannot: small surprises tend to be
// noise, while large ones last, or are spikes, and differently up and down.
const (
	cueTypical  = iota // the usual error, which lets the ridge move a mean to the median
	cueSurprise        // the last one-step error, clipped
	cueEarlier         // the one before
	cueJump            // what was clipped off a rise
	cueDrop            // and off a fall
	cueLag             // the residual a step ago, less the last
	cueMedian          // the median of the last few, less the last
	cueDistance        // how far the last is from its level
	cueAges            // the first of the means between two ages, less the level
	cueCount    = cueAges + 8
)

// ages, in steps, bound the spans of older residuals, which show swings too brief or uneven
// for a season. Their cues are clipped, or a spike would echo after it has passed.
var ages = [cueCount - cueAges + 1]int{2, 3, 4, 6, 8, 12, 17, 24, mostAge}

const mostAge = 32

type cues struct {
	values    [cueCount]float32
	residuals [mostAge]float64
	level     tracker
	count     float64
}

func (c *cues) observe(change, miss, typical float64) {
	residual := c.residuals[0] + change
	c.count++
	c.level.add(residual, c.count, midMemory)
	copy(c.residuals[1:], c.residuals[:])
	c.residuals[0] = residual
	recent := [5]float64(c.residuals[:])
	if c.count < float64(len(recent)) || !numeric.Known(miss) {
		return
	}
	bound := cueClip * typical
	for cue, v := range [cueAges]float64{
		cueTypical:  typical,
		cueSurprise: numeric.Clamp(miss, -bound, bound),
		cueEarlier:  float64(c.values[cueSurprise]),
		cueJump:     numeric.Larger(miss-bound, 0),
		cueDrop:     -numeric.Larger(-miss-bound, 0),
		cueLag:      c.residuals[1] - residual,
		cueMedian:   numeric.Median(recent[:]) - residual,
		cueDistance: math.Abs(residual - c.level.value),
	} {
		c.values[cue] = float32(v)
	}
	for i, until := range ages[1:] {
		span := c.residuals[ages[i]:until]
		c.values[cueAges+i] = float32(numeric.Clamp(floats.Sum(span)/float64(len(span))-c.level.value, -bound, bound))
	}
}

func (c *cues) state(state *codec.Codec) {
	state.Floats32(c.values[:])
	state.Floats(c.residuals[:])
	state.Float(&c.level.value, &c.level.root, &c.count)
}
