package auto

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/vector"
)

// ballot is what a jury decides on: each expert's offset, and then the cues.
type ballot [expertCount + cueCount]float32

func (b *ballot) offsets() *byExpert       { return (*byExpert)(b[:]) }
func (b *ballot) cues() *[cueCount]float32 { return (*[cueCount]float32)(b[expertCount:]) }
func (b *ballot) inputs() *inputs          { return (*inputs)(b[lastValue:]) }

// byExpert is single precision, for the vector kernels.
type byExpert [expertCount]float32

func (b *byExpert) mean(weights *byExpert) float64 { return float64(vector.Dot(weights[:], b[:])) }

func (b *byExpert) average(values *byExpert, share, rate float64) {
	vector.Blend(b[:], values[:], float32(1-rate), float32(share*rate))
}

// weigh sets weights from each expert's loss, which is its error plus a share of another.
func (b *byExpert) weigh(errors, others *byExpert, share float64) {
	*b = *errors
	vector.Blend(b[:], others[:], 1, float32(share))
	vector.FavourLeast(b[:])
}

// confine keeps a correction within slack of some expert's offset. A ridge that
// has learnt from the vote's lag behind a jump would overshoot once it has caught up.
func (b *byExpert) confine(correction, slack float64) float64 {
	if math.Abs(correction) <= slack {
		return correction
	}
	return numeric.Clamp(correction, float64(slices.Min(b[:]))-slack, float64(slices.Max(b[:]))+slack)
}
