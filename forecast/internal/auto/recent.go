package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Each is one over a memory, in samples.
var (
	missRates  = [...]float64{1.0 / 2, 1.0 / 8, 1.0 / 32, 1.0 / 150, 1.0 / 1500}
	rangeRates = [...]float64{1.0 / 12, 1.0 / 100, 1.0 / 1000}
)

const (
	// A miss of this many typical errors is a jump.
	jumpErrors = 6
	rateMemory = 1500
)

// recent describes the latest samples, whatever the horizon.
type recent struct {
	misses       [2]float64 // one step ahead, the newest first
	sizes        [len(missRates)]float64
	highs, lows  [len(rangeRates) + 1]float64 // they jump out to new values and creep back; the last over many days
	rises, falls float64                      // jumps, as shares of the samples
	sinceJump    float64
	away         float64 // for how many samples the series has been far from its slow level
	// excursionLength is how long it usually stays away.
	excursionLength, excursions float64
	repeats                     float64       // the share of samples that equal the one before
	unchanged                   float64       // for how many steps they have
	spacing                     float64       // the mean number of steps between samples
	spread                      float64       // between earlier days, on average
	drift                       numeric.Level // of the change from one step to the next, which resets and spikes do not sway
	count                       float64
}

// sample is what recent learns from.
type sample struct {
	value, miss, typical float64
	passed, change       float64
	repeated, away       bool
	spread               float64
}

func (r *recent) observe(s *sample, longMemory float64) {
	r.count++
	// The floors keep a flat series clear of denormal numbers, which are slow.
	size, early, perLong := math.Abs(s.miss)+1e-30, 1/r.count, 1/longMemory
	rate := numeric.Larger(early, 1.0/rateMemory)
	r.misses[0], r.misses[1] = s.miss, r.misses[0]
	for i, rate := range &missRates {
		r.sizes[i] += numeric.Larger(early, rate) * (size - r.sizes[i])
	}
	for i := range r.highs {
		if r.count == 1 {
			r.highs[i], r.lows[i] = s.value, s.value
		}
		creep := perLong / 2
		if i < len(rangeRates) {
			creep = rangeRates[i]
		}
		r.highs[i] = numeric.Larger(s.value, r.highs[i]+(s.value-r.highs[i])*creep+1e-60)
		r.lows[i] = -numeric.Larger(-s.value, (r.lows[i]-s.value)*creep-r.lows[i]+1e-60)
	}
	rise, fall := share(s.miss > jumpErrors*s.typical), share(s.miss < -jumpErrors*s.typical)
	r.rises += rate * (rise + 1e-30 - r.rises)
	r.falls += rate * (fall + 1e-30 - r.falls)
	r.sinceJump = (r.sinceJump + 1) * (1 - rise - fall)
	if !s.away && r.away > 0 {
		r.excursions++
		r.excursionLength += numeric.Rate(r.excursions, 16) * (math.Sqrt(r.away) - r.excursionLength)
	}
	r.away = (r.away + 1) * share(s.away)
	r.repeats += numeric.Larger(early, 1.0/300) * (share(s.repeated) + 1e-30 - r.repeats)
	r.unchanged = (r.unchanged + s.passed) * share(s.repeated)
	r.drift.Add(s.change/s.passed, numeric.Larger(early, 1.0/150))
	r.spacing += numeric.Larger(early, 1.0/100) * (s.passed - r.spacing)
	if numeric.Known(s.spread) {
		r.spread += numeric.Clamp(2.5*early, 2*perLong, 1) * (s.spread + 1e-30 - r.spread)
	}
}

func share(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// extent is the distance between the highs and the lows of many days.
func (r *recent) extent() float64 { return r.highs[len(rangeRates)] - r.lows[len(rangeRates)] }

// negligible is how little a series that stands still, as an idle one does, is not forecast to move.
func (r *recent) negligible() float64 {
	const leastUnchanged, leastShare = 30, 0.002
	return share(r.unchanged >= leastUnchanged) * leastShare * (numeric.Square(r.highs[len(rangeRates)]) - numeric.Square(r.lows[len(rangeRates)]))
}

func (r *recent) state(c *codec.Codec) {
	c.Floats(r.misses[:], r.sizes[:], r.highs[:], r.lows[:])
	c.Float(&r.rises, &r.falls, &r.sinceJump, &r.away, &r.excursionLength, &r.excursions, &r.repeats, &r.unchanged, &r.spacing, &r.spread, &r.drift.Value, &r.drift.Root, &r.count)
}
