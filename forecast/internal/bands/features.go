package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The features that predict how large an error will be. Each is read as a ratio to its usual value, and used as about the log of that.
const (
	featureLast     = iota // the last one-step error
	featureFast            // the last few
	featureMid             // the last few dozen
	featureDrift           // the last few, with their sign
	featureOrigin          // one-step errors at this time of day
	featureRecent          // recent errors at this horizon
	featureTarget          // errors at the target's time of day
	featureMinute          // and at its minute of the hour
	featureLevel           // the size of the median
	featureHigh            // the room up to the recent high
	featureLow             // and down to the recent low
	featureLongHigh        // the same over days
	featureLongLow
	featureMove // the change that is forecast
	featureCount
)

type features [featureCount]float32

// toOctaves turns ratios into about their base-2 logarithms, flattened at both ends so that none runs away.
func (x *features) toOctaves() {
	const floor, ceiling, largest = 0.08, 40, 1e9
	for i, ratio := range x {
		if !(ratio < largest) {
			ratio = largest
		}
		x[i] = float32(numeric.Log2(float64((ratio + floor) / (1 + floor + ratio/ceiling))))
	}
}

// priorsByOctave is indexed by the whole log2 of the horizon, and shared by all series.
var priorsByOctave = func() (all [12][2]features) {
	for octave := range all {
		all[octave] = priors(math.Exp2(float64(octave)))
	}
	return all
}()

// priors returns the exponents of the features, above and below the median, before a series has taught its own.
func priors(ahead float64) [2]features {
	fade := float32(math.Pow(ahead, -priorFade))
	return [2]features{{
		featureLast: upLast * fade, featureFast: upFast * fade, featureMid: upMid * fade, featureDrift: upDrift * fade, featureOrigin: upOrigin * fade,
		featureRecent: upRecent, featureTarget: upTarget, featureLevel: upLevel,
		featureHigh: upHigh, featureLow: upLow, featureLongHigh: upLongHigh, featureLongLow: upLongLow, featureMove: upMove, featureMinute: upMinute,
	}, {
		featureLast: downLast * fade, featureFast: downFast * fade, featureMid: downMid * fade, featureDrift: downDrift * fade, featureOrigin: downOrigin * fade,
		featureRecent: downRecent, featureTarget: downTarget, featureLevel: downLevel,
		featureHigh: downHigh, featureLow: downLow, featureLongHigh: downLongHigh, featureLongLow: downLongLow, featureMove: downMove, featureMinute: downMinute,
	}}
}

// rootRatio compares two averages of square roots, as a ratio of the errors themselves.
func rootRatio(root, usualRoot float64) float32 {
	ratio := root * inverse(usualRoot)
	return float32(ratio * ratio)
}

// signedRatio is above 1 for a rise and below 1 for a fall, given in usual errors.
func signedRatio(change float64) float32 {
	if change < 0 {
		return float32(1 / (1 - change))
	}
	return float32(1 + change)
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

// recentErrors sums up the latest values and one-step errors, for all horizons.
type recentErrors struct {
	value, level           float64
	last, fast, mid, drift float64
	short, long, record    extremes
	samples, misses        float64
	ratios                 features
}

func (w *recentErrors) addMiss(miss float64) {
	w.misses++
	w.last = math.Sqrt(math.Abs(miss))
	w.fast += numeric.Rate(w.misses, fastMemory) * (w.last - w.fast)
	w.mid += numeric.Rate(w.misses, midMemory) * (w.last - w.mid)
	w.drift += (miss - w.drift) / driftMemory
}

func (w *recentErrors) addValue(value, slowMemory float64) {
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
func (w *recentErrors) room(root float64) (up, down float64) {
	up, down, margin := w.record.high-root, root-w.record.low, rangeMargin*(w.record.high-w.record.low)
	return numeric.Larger(up, -trendRoom*up) + margin, numeric.Larger(down, -trendRoom*down) + margin
}

// read sets the ratios that are the same for every horizon, against the one-step horizon.
func (w *recentErrors) read(first *horizonScale, second int) {
	w.ratios[featureLast] = rootRatio(w.last, first.usual)
	w.ratios[featureFast] = rootRatio(w.fast, first.usual)
	w.ratios[featureMid] = rootRatio(w.mid, first.usual)
	w.ratios[featureDrift] = signedRatio(w.drift * inverse(first.usual*first.usual))
	w.ratios[featureOrigin] = first.byTime.ratio(second)
}

func (w *recentErrors) state(c *codec.Codec) {
	c.Float(&w.value, &w.level, &w.last, &w.fast, &w.mid, &w.drift, &w.samples, &w.misses)
	c.Float(&w.short.high, &w.short.low, &w.long.high, &w.long.low, &w.record.high, &w.record.low)
	c.Floats32(w.ratios[:])
}
