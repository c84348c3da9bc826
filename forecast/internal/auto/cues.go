package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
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
	cueCount
)

type cues struct {
	values    [cueCount]float32
	residuals [5]float64
	level     tracker
	count     float64
}

func (c *cues) observe(change, miss, typical float64) {
	residual := c.residuals[0] + change
	c.count++
	c.level.add(residual, c.count, midMemory)
	copy(c.residuals[1:], c.residuals[:])
	c.residuals[0] = residual
	if c.count < float64(len(c.residuals)) || !numeric.Known(miss) {
		return
	}
	recent, bound := c.residuals, cueClip*typical
	for cue, v := range [cueCount]float64{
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
}

func (c *cues) state(state *codec.Codec) {
	state.Floats32(c.values[:])
	state.Floats(c.residuals[:])
	state.Float(&c.level.value, &c.level.root, &c.count)
}
