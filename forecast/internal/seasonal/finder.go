package seasonal

import (
	"fmt"
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const (
	finderLags   = 256
	mostPeriod   = finderLags - 2
	finderMemory = 800
	chooseEvery  = 64
	// A period needs this correlation. A shorter one wins if it has this share of
	// the best, and the present one stays unless it is beaten by this margin.
	leastPeak, harmonicShare, switchMargin = 0.15, 0.85, 1.1
)

// finder is a cycle that finds its own period, as the best peak of the
// autocorrelation of recent values.
type finder struct {
	cycle
	// Signed square roots, so that one spike does not drown a pattern. The newest is first.
	recent     *[finderLags]vector.Half
	covariance *[finderLags]float32
	position   int64
	count      int
}

func newFinder(memory float64) finder {
	return finder{cycle: cycle{memory: memory}, recent: new([finderLags]vector.Half), covariance: new([finderLags]float32)}
}

// add takes a value that is free of trend. Positions may be left out.
func (f *finder) add(position int64, value float64) {
	passed := int(min(max(position-f.position, 1), finderLags))
	copy(f.recent[passed:], f.recent[:])
	clear(f.recent[:passed])
	f.position, f.count = position, f.count+1
	// The floor keeps a flat series clear of denormal numbers, which are slow.
	root := numeric.Root(value) + 1e-12
	f.recent[0] = vector.ToHalf(root)
	f.cycle.add(position, value)

	var recent [finderLags]float32
	vector.Unpack(recent[:], f.recent[:], 1e-12)
	vector.Blend(f.covariance[:], recent[:], 1-1.0/finderMemory, float32(root))
	if f.count%chooseEvery != 0 && (f.count > 4*chooseEvery || f.count%16 != 0) {
		return
	}
	if period := f.choose(); period != f.period {
		f.relearn(period)
	}
}

// choose returns the shortest period that is nearly as good as the best.
func (f *finder) choose() int {
	var peaks [mostPeriod + 1]float32
	best, trough := float32(0), float32(math.MaxFloat32)
	for lag := 2; lag <= min(mostPeriod, f.count/2); lag++ {
		before, here := f.covariance[lag-1], f.covariance[lag]
		if before < trough {
			trough = max(before, 0)
		}
		if here-trough > leastPeak*harmonicShare*f.covariance[0] && here > before && here >= f.covariance[lag+1] {
			peaks[lag] = here - trough
			best = max(best, peaks[lag])
		}
	}
	if !(best > leastPeak*f.covariance[0]) || peaks[f.period]*switchMargin >= harmonicShare*best {
		return f.period
	}
	lag := 2
	for peaks[lag] < harmonicShare*best {
		lag++
	}
	return lag
}

// relearn goes over the recent values twice, since a cycle believes only what repeats.
func (f *finder) relearn(period int) {
	f.reset(period)
	for range 2 {
		for age := min(f.count, finderLags) - 1; age >= 0; age-- {
			f.cycle.add(f.position-int64(age), numeric.Square(f.recent[age].Float()))
		}
	}
}

func (f *finder) state(c *codec.Codec) {
	if f.cycle.state(c); f.period > mostPeriod {
		c.Fail(fmt.Errorf("state has a period of %d", f.period))
	}
	codec.Words(c, f.recent[:])
	c.Floats32(f.covariance[:])
	c.Index(&f.position)
	c.Bounded(&f.count, math.MaxInt64)
}
