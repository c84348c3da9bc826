package bands

import (
	"math"
	"math/bits"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

// A ledger row holds the features, and then the scales that were issued.
const (
	rowUp = featureCount + iota
	rowDown
	rowWidth
)

// horizonScale calibrates one horizon. The scale on each side of the median is the
// usual error times a learnt power of each feature.
type horizonScale struct {
	open      ledger.Ledger
	histogram errorHistogram
	exponents [2]features // above the median, and below
	prior     *[2]features
	// Errors are averaged as square roots, so that one spike does not widen the band for days.
	usual, recent float64
	peak          float64 // the largest error in memory
	byTime        profile
	count         float64

	slowMemory, recentMemory, shapeMemory, rate float64
}

func newHorizonScale(cal *calendar.Calendar, ahead int) horizonScale {
	a := horizonScale{open: ledger.New(ahead, rowWidth), histogram: newErrorHistogram(), prior: &priorsByOctave[min(bits.Len(uint(ahead))-1, len(priorsByOctave)-1)]}
	stride := float64(a.open.Stride())
	perDay, overlap := float64(cal.Steps(calendar.Day))/stride, float64(ahead)/stride
	a.slowMemory = max(slowDays*perDay, leastSlow/stride, slowHorizons*overlap)
	a.recentMemory = max(recentHorizons*overlap, leastRecent)
	a.shapeMemory = max(shapeDays*perDay, leastShape)
	a.rate = learningRate / math.Pow(overlap, farLearning)
	a.byTime = newDayProfile(cal, perDay)
	a.exponents = *a.prior
	return a
}

// scales returns the size of an error above and below the median.
func (a *horizonScale) scales(x *features) (up, down float64) {
	up, down = float64(vector.Dot(a.exponents[0][:], x[:])), float64(vector.Dot(a.exponents[1][:], x[:]))
	const mostOctaves = 20
	usual := a.usual * a.usual
	up, down = usual*numeric.Exp2(numeric.Clamp(up, -mostOctaves, mostOctaves)), usual*numeric.Exp2(numeric.Clamp(down, -mostOctaves, mostOctaves))
	// Features that agree multiply, but no band need be much wider than the largest error in memory.
	widest := peakRoom * a.peak
	return numeric.Clamp(up, 0, widest/numeric.Larger(a.histogram.table[at95], 1)), numeric.Clamp(down, 0, widest/numeric.Larger(-a.histogram.table[at05], 1))
}

// widen adds a share of the errors to a band's offsets.
func (a *horizonScale) widen(band *Band, x *features, share float64) {
	up, down := a.scales(x)
	for i := range Middle {
		band.Offsets[i] += share * down * a.histogram.table[i]
		band.Offsets[Middle+1+i] += share * up * a.histogram.table[Middle+1+i]
	}
}

// learn takes the error of a forecast that has come due.
func (a *horizonScale) learn(miss float64, row []numeric.Half, second int) {
	if up, down := row[rowUp].Float(), row[rowDown].Float(); up > 0 && down > 0 {
		z := miss / up
		if miss < 0 {
			z = miss / down
		}
		// An error counts for more when the band was wide, since the loss is larger there.
		weight := math.Sqrt(numeric.Clamp((up+down)/2*inverse(a.usual*a.usual), 1.0/256, 256))
		a.descend(math.Sqrt(weight)*a.histogram.lossGradient(z, [3]int{at75, at90, at95}), math.Sqrt(weight)*a.histogram.lossGradient(z, [3]int{at25, at10, at05}), row)
		a.histogram.add(z, weight, a.shapeMemory)
	}
	root := math.Sqrt(math.Abs(miss))
	a.count++
	a.peak = numeric.Larger(a.peak*(1-1/(peakMemory*a.slowMemory)), math.Abs(miss))
	a.usual += numeric.Rate(a.count/earlyFade, a.slowMemory) * (root - a.usual)
	a.recent += numeric.Rate(a.count, a.recentMemory) * (root - a.recent)
	a.byTime.add(second, root)
}

// descend takes a normalised step down the pinball loss, and a small one back to the priors.
func (a *horizonScale) descend(upSlope, downSlope float64, row []numeric.Half) {
	var x features
	vector.Unpack(x[:], row, 0)
	rate, pull := a.rate/(1+float64(vector.Dot(x[:], x[:]))/normScale), float32(a.rate*priorPull)
	for side, slope := range [2]float64{upSlope, downSlope} {
		vector.Blend(a.exponents[side][:], a.prior[side][:], 1-pull, pull)
		vector.Blend(a.exponents[side][:], x[:], 1, float32(-rate*slope))
	}
}

func (a *horizonScale) state(c *codec.Codec) {
	a.open.State(c)
	a.histogram.state(c)
	a.byTime.state(c)
	c.Floats32(a.exponents[0][:], a.exponents[1][:])
	c.Float(&a.usual, &a.recent, &a.peak, &a.count)
}
