package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

// The signs of how large an error will be, each about the log of a ratio to its usual value.
const (
	signLast     = iota // the last one-step error
	signFast            // the last few
	signMid             // the last few dozen
	signDrift           // the last few, with their sign
	signOrigin          // one-step errors at this time of day
	signRecent          // recent errors at this horizon
	signTarget          // errors at the target's time of day
	signMinute          // and at its minute of the hour
	signAbove           // how far members lie above the median
	signBelow           // and below it
	signLevel           // the size of the median
	signHigh            // the room up to the recent high
	signLow             // and down to the recent low
	signLongHigh        // the same over days
	signLongLow
	signMove // the change that is forecast
	signCount
)

type signs [signCount]float64

// priorsByOctave is indexed by the whole log2 of the horizon, and shared by all series.
var priorsByOctave = func() (all [12][2]signs) {
	for octave := range all {
		all[octave] = priors(math.Exp2(float64(octave)))
	}
	return all
}()

// priors returns the powers of the signs, above and below the median, before a series has taught its own.
func priors(ahead float64) [2]signs {
	fade := math.Pow(ahead, -priorFade)
	return [2]signs{{
		signLast: upLast * fade, signFast: upFast * fade, signMid: upMid * fade, signDrift: upDrift * fade, signOrigin: upOrigin * fade,
		signRecent: upRecent, signTarget: upTarget, signAbove: upAbove, signBelow: upBelow, signLevel: upLevel,
		signHigh: upHigh, signLow: upLow, signLongHigh: upLongHigh, signLongLow: upLongLow, signMove: upMove, signMinute: upMinute,
	}, {
		signLast: downLast * fade, signFast: downFast * fade, signMid: downMid * fade, signDrift: downDrift * fade, signOrigin: downOrigin * fade,
		signRecent: downRecent, signTarget: downTarget, signAbove: downAbove, signBelow: downBelow, signLevel: downLevel,
		signHigh: downHigh, signLow: downLow, signLongHigh: downLongHigh, signLongLow: downLongLow, signMove: downMove, signMinute: downMinute,
	}}
}

// octaves is the log of a ratio, flattened at both ends so that no sign runs away.
func octaves(ratio float64) float64 {
	return numeric.Log2((ratio + ratioFloor) / (1 + ratioFloor + ratio*(1/ratioCeiling)))
}

// rootOctaves compares two averages of square roots, in octaves of the errors themselves.
func rootOctaves(root, usualRoot float64) float64 {
	ratio := root * inverse(usualRoot)
	return octaves(ratio * ratio)
}

func signedOctaves(ratio float64) float64 {
	return math.Copysign(numeric.Log2(1+numeric.Clamp(math.Abs(ratio), 0, ratioCeiling)), ratio)
}

// inverse is finite, however far the errors of a flat series have died away.
func inverse(v float64) float64 { return 1 / (v + 1e-30) }

// extremes are a high and a low that jump out to new values and creep back.
type extremes struct{ high, low float64 }

func (e *extremes) add(value, attack, memory float64) {
	creep := (e.high - e.low) / memory
	e.high = numeric.Larger(e.high-creep, e.high+attack*(value-e.high))
	e.low = -numeric.Larger(-e.low-creep, -e.low-attack*(value-e.low))
}

// weather is what the latest steps say, whatever the horizon.
type weather struct {
	value, level           float64
	last, fast, mid, drift float64
	short, long, record    extremes
	samples, misses        float64
	signs                  signs
}

func (w *weather) addMiss(miss float64) {
	w.misses++
	w.last = math.Sqrt(math.Abs(miss))
	w.fast += numeric.Rate(w.misses, fastMemory) * (w.last - w.fast)
	w.mid += numeric.Rate(w.misses, midMemory) * (w.last - w.mid)
	w.drift += (miss - w.drift) / driftMemory
}

func (w *weather) addValue(value, slowMemory float64) {
	if w.samples++; w.samples == 1 {
		w.short, w.long, w.record = extremes{value, value}, extremes{value, value}, extremes{value, value}
	}
	w.value = value
	w.level += numeric.Rate(w.samples, slowMemory) * (math.Abs(value) - w.level)
	w.short.add(value, rangeAttack, shortRange)
	w.long.add(value, rangeAttack, longRange*slowMemory)
	w.record.add(value, 1, recordRange*slowMemory)
}

// room is the distance up and down to the records. They do not hold back a
// series that is forecast to pass them.
func (w *weather) room(root float64) [2]float64 {
	up, down, margin := w.record.high-root, root-w.record.low, rangeMargin*(w.record.high-w.record.low)
	return [2]float64{numeric.Larger(up, -trendRoom*up) + margin, numeric.Larger(down, -trendRoom*down) + margin}
}

// read sets the signs that are the same for every horizon, against the one-step anchor.
func (w *weather) read(first *anchor, second int) {
	w.signs[signLast] = rootOctaves(w.last, first.usual)
	w.signs[signFast] = rootOctaves(w.fast, first.usual)
	w.signs[signMid] = rootOctaves(w.mid, first.usual)
	w.signs[signDrift] = signedOctaves(w.drift * inverse(first.usual*first.usual))
	w.signs[signOrigin] = first.byTime.sign(second)
}

func (w *weather) state(c *codec.Codec) {
	c.Float(&w.value, &w.level, &w.last, &w.fast, &w.mid, &w.drift, &w.samples, &w.misses)
	c.Float(&w.short.high, &w.short.low, &w.long.high, &w.long.low, &w.record.high, &w.record.low)
	c.Floats(w.signs[:])
}
