package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

// The signs of how large the next error will be, each the log of a ratio to its usual value.
const (
	signLast   = iota // the last one-step error
	signFast          // the last few
	signMid           // the last few dozen
	signRecent        // recent errors at this horizon
	signTarget        // errors at the target's time of day
	signOrigin        // one-step errors at this time of day
	signAbove         // how far members lie above the median
	signBelow         // and below it
	signLevel         // the size of the median
	signs
)

// The rest of a ledger row.
const (
	rowUp = signs + iota
	rowDown
	rowWidth
)

// anchor calibrates one horizon. The scale on each side of the median is the
// usual error times a learnt power of each sign.
type anchor struct {
	ahead  float64
	open   ledger.Ledger
	shape  shape
	prior  [2][signs]float64
	powers [2][signs]float64 // above the median, and below
	// Errors are averaged as square roots, so that one spike does not widen the band for days.
	usual, recent float64
	usualDoubt    float64
 peak float64
	byTime        dayProfile
	count         float64

	slowMemory, recentMemory, shapeMemory, rate float64
}

func newAnchor(cal *calendar.Calendar, ahead int) anchor {
	a := anchor{ahead: float64(ahead), open: ledger.New(ahead, rowWidth), shape: newShape()}
	stride := float64(a.open.Stride())
	perDay := float64(cal.Steps(calendar.Day)) / stride
	overlap := a.ahead / stride
	a.slowMemory = max(slowDays*perDay, leastSlow/stride, 4*overlap)
	a.recentMemory = max(recentHorizons*overlap, leastRecent)
	a.shapeMemory = max(shapeDays*perDay, leastShape)
	a.rate = learningRate / math.Pow(overlap, farLearning)
	a.byTime = newDayProfile(cal, perDay)
	fade := math.Pow(a.ahead, -priorFade)
	above := [signs]float64{priorLast * fade, priorFast * fade, priorMid * fade, priorRecent, priorTarget, priorOrigin * fade, priorDoubt, priorOpposite, priorLevel}
	below := above
	below[signAbove], below[signBelow] = above[signBelow], above[signAbove]
	a.prior = [2][signs]float64{above, below}
	a.powers = a.prior
	return a
}

// scales returns the size of an error above and below the median.
func (a *anchor) scales(x *[signs]float64) (up, down float64) {
	for i, v := range x {
		up += a.powers[0][i] * v
		down += a.powers[1][i] * v
	}
	const mostOctaves = 20
	usual := a.usual * a.usual
	up, down = usual*numeric.Exp2(numeric.Clamp(up, -mostOctaves, mostOctaves)), usual*numeric.Exp2(numeric.Clamp(down, -mostOctaves, mostOctaves))
	// Signs that agree multiply, but no band need be wider than the largest miss in memory.
	most := a.peak * peakShare
	return numeric.Clamp(up, 0, most/numeric.Larger(a.shape.table[at95], 1)), numeric.Clamp(down, 0, most/numeric.Larger(-a.shape.table[at05], 1))
}

// learn takes the error of a forecast that has come due.
func (a *anchor) learn(miss float64, row []float32, second int) {
	up, down := float64(row[rowUp]), float64(row[rowDown])
	if up > 0 && down > 0 {
		z := miss / up
		if miss < 0 {
			z = miss / down
		}
		usual := a.usual * a.usual
		a.descend(0, stake(up, usual,stakePower)*a.shape.pressure(z, [3]int{at75, at90, at95}), row)
		a.descend(1, stake(down, usual,stakePower)*a.shape.pressure(z, [3]int{at25, at10, at05}), row)
		a.shape.add(z, stake((up+down)/2,usual,shapeStake), a.shapeMemory)
	}
	root := math.Sqrt(math.Abs(miss))
	a.count++
	a.peak = numeric.Larger(a.peak*(1-1/a.slowMemory), math.Abs(miss))
	a.usual += numeric.Rate(a.count, a.slowMemory) * (root - a.usual)
	a.recent += numeric.Rate(a.count, a.recentMemory) * (root - a.recent)
	a.byTime.add(second, root)
}

func (a *anchor) descend(side int, slope float64, row []float32) {
	powers, prior := &a.powers[side], &a.prior[side]
	row = row[:signs]
	norm := 0.0
	for _, v := range row {
		norm += float64(v * v)
	}
	slope /= 1 + norm/normScale
	for i := range powers {
		powers[i] -= a.rate * (slope*float64(row[i]) + priorPull*(powers[i]-prior[i]))
	}
}

func stake(scale, usual, power float64) float64 {
	if usual <= 0 { return 1 }
	return numeric.Exp2(power*numeric.Clamp(numeric.Log2(scale/usual),-8,8))
}

func (a *anchor) state(c *codec.Codec) {
	a.open.State(c)
	a.shape.state(c)
	a.byTime.state(c)
	c.Floats(a.powers[0][:], a.powers[1][:])
	c.Float(&a.usual, &a.recent, &a.usualDoubt, &a.peak, &a.count)
}

// logRatio compares two averages of square roots, in octaves of the errors themselves.
func logRatio(root, usualRoot float64) float64 {
	if usualRoot <= 0 {
		return 0
	}
	ratio := root / usualRoot
	return numeric.Log2((ratio*ratio + ratioFloor) / (1 + ratioFloor + ratio*ratio/ratioCeiling))
}
