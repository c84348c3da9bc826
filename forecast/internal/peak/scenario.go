package peak

import (
	"math"
	"math/rand/v2"
)

const (
	// extremeShare of the scenarios take the record and the past shifts to recur, and have no
	// ceiling. They give the upper quantiles. Being under a half, they cannot set the median.
	extremeShare = 0.25
	// An extreme scenario has a tail that is extremeTail times as long, and a surprise on a share of its days.
	extremeTail, surpriseRate = 3, 0.03
	// persistence is the chance that a day repeats the error of the day before.
	persistence = 0.2
	// Series also change in ways that their history has not shown: each day, by these shares of the noise and of the level.
	driftOfNoise, driftOfLevel = 0.2, 0.01
)

// scenario is one path that a trend could take.
type scenario struct {
	*trend
	random  *rand.Rand
	extreme bool
	errors  *noise

	level, slope, drift float64
	// deviation is that of a day's error, excess the mean of its tail, and room how far the ceiling may be passed.
	deviation, excess, room float64
	// day counts from the last of the history, and share is its error as a share of the level.
	day, share float64
}

func (t *trend) newScenario(r *rand.Rand) scenario {
	f := scenario{trend: t, random: r, extreme: r.Float64() < extremeShare, errors: &t.usual, level: t.level}
	tail := 1.0
	if f.extreme {
		f.errors, tail = &t.all, extremeTail
	}
	f.deviation, f.excess = f.errors.deviation*max(t.level, t.leastUnit), tail*f.errors.drawExcess(r)
	f.room = r.ExpFloat64() * t.ceiling.gap / 2
	f.slope = t.slope + t.slopeError*f.deviation*r.NormFloat64()
	f.drift = (driftOfNoise*f.deviation + driftOfLevel*t.level) * r.NormFloat64() * r.ExpFloat64()
	return f
}

// next returns the highest value of the next day, which has the given factor of its weekday.
func (f *scenario) next(weekday float64) float64 {
	r, unit, drift := f.random, max(f.level, f.leastUnit), f.drift*math.Sqrt(f.day)
	if f.day == 0 || r.Float64() >= persistence {
		f.share = f.errors.draw(r, f.excess)
	}
	high := (f.level + f.share*unit + drift) * weekday
	if !f.extreme {
		growth := max(f.trend.slope, 0)*f.day + math.Abs(drift)/2
		if f.ceiling.hard {
			growth = 0
		}
		high = min(high, f.ceiling.highest+f.room*math.Sqrt(1+f.day/f.ceiling.days)+growth*weekday)
	} else if r.Float64() < surpriseRate {
		high += r.ExpFloat64() * math.Sqrt(f.deviation*unit)
	}
	if f.day > 0 { // the level has had day 0 already
		miss := min(max((f.share-f.errors.mean)*unit, -2*f.deviation), 2*f.deviation)
		f.level, f.slope = f.level+f.gain*miss, f.slope+f.slopeGain*miss
	}
	f.level, f.day = f.level+f.slope, f.day+1
	return high
}
