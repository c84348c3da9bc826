package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The cycles.
const (
	Hourly = iota
	Short  // a found period of up to 254 steps
	Long   // a found period of up to 254 buckets of steps
	cycleCount
)

const (
	mostHourSlots                      = 720
	mostBucketSteps, mostBucketSeconds = 12, 600
	// Memories, in cycles.
	hourCycles, shortCycles, longCycles = 25, 60, 4
	// Memories of the level that a cycle swings around, in steps and in buckets.
	shortLevel, longLevel      = 65, 200
	gainMemory, longGainMemory = 1200, 2500
)

// Cycles are the seasons that do not follow the day. Each counts only as far
// as it has lately explained the series.
type Cycles struct {
	step, bucketSteps int64
	hour              cycle
	short, long       finder
	gains             [cycleCount]gain
	level, longLevel  numeric.Level
	count             float64

	bucket                 int64
	bucketSum, bucketCount float64
}

// Swings are the cycles at one step.
type Swings struct {
	Each, Spreads [cycleCount]float64 // before their gains
	Total         float64
}

// gain is the slope of a robust regression through the origin.
type gain struct{ xy, xx, size, value float64 }

// add weighs a pair by the inverse of its size, so that a spike does not decide,
// and of the recent mean size, so that a busier past does not.
func (g *gain) add(x, y, size, rate float64) {
	g.size += (size - g.size) * min(3*rate, 1)
	weighted := x / (size * g.size)
	g.xy += (weighted*y + 1e-60 - g.xy) * rate
	g.xx += (weighted*x + 1e-50 - g.xx) * rate
	g.value = numeric.Clamp(g.xy/g.xx, 0, 1.2)
}

// NewCycles returns Cycles that have seen nothing.
func NewCycles(cal *calendar.Calendar) *Cycles {
	c := &Cycles{step: int64(cal.Step()), bucketSteps: int64(max(2, min(mostBucketSteps, cal.Steps(mostBucketSeconds))))}
	c.hour.memory, c.short, c.long = hourCycles, newFinder(shortCycles), newFinder(longCycles)
	if slots := min(calendar.Hour/cal.Step(), mostHourSlots); slots >= 2 {
		c.hour.reset(slots)
	}
	return c
}

func (c *Cycles) hourPhase(index int64) int64 {
	return index * c.step % calendar.Hour * int64(c.hour.period) / calendar.Hour
}

// At sets the swings at a step that has not been learnt.
func (c *Cycles) At(index int64, s *Swings) {
	s.Each[Hourly], s.Spreads[Hourly] = c.hour.at(c.hourPhase(index))
	s.Each[Short], s.Spreads[Short] = c.short.at(index)
	s.Each[Long], s.Spreads[Long] = 0, 0
	if c.long.period > 0 {
		position := (float64(index)+0.5)/float64(c.bucketSteps) - 0.5
		bucket := int64(position)
		here, spread := c.long.at(bucket)
		next, _ := c.long.at(bucket + 1)
		s.Each[Long], s.Spreads[Long] = here+(position-float64(bucket))*(next-here), spread
	}
	s.Total = c.gains[Hourly].value*s.Each[Hourly] + c.gains[Short].value*s.Each[Short] + c.gains[Long].value*s.Each[Long]
}

// Add learns a value less its daily shape, given the swings at its step.
func (c *Cycles) Add(index int64, value float64, s *Swings) {
	c.count++
	left := value - s.Total
	c.level.Add(left, numeric.Rate(c.count, shortLevel))
	c.longLevel.Add(left, numeric.Rate(c.count, longLevel*float64(c.bucketSteps)))
	// Each learns what the others leave.
	short, long := left-c.level.Value, left-c.longLevel.Value
	own := [cycleCount]float64{short, short, long}
	rate := numeric.Rate(c.count*earlyShare, gainMemory)
	size, longSize := math.Abs(short)+math.Abs(s.Each[Hourly])+math.Abs(s.Each[Short])+c.level.Typical(), math.Abs(long)+math.Abs(s.Each[Long])+c.longLevel.Typical()
	for i, swing := range s.Each {
		own[i] += c.gains[i].value * swing
		if i == Long {
			size, rate = longSize, numeric.Rate(c.count*earlyShare, longGainMemory)
		}
		c.gains[i].add(swing, own[i], size+1e-30, rate)
	}
	c.hour.add(c.hourPhase(index), own[Hourly]+c.gains[Short].value*s.Each[Short])
	c.short.add(index, own[Short])

	if bucket := index / c.bucketSteps; bucket != c.bucket {
		if c.bucketCount > 0 {
			c.long.add(c.bucket, c.bucketSum/c.bucketCount)
		}
		c.bucket, c.bucketSum, c.bucketCount = bucket, 0, 0
	}
	c.bucketSum += own[Long]
	c.bucketCount++
}

// Typical returns the usual size of what the cycles leave unexplained.
func (c *Cycles) Typical() float64 { return c.level.Typical() }

// Gain returns how far a cycle counts.
func (c *Cycles) Gain(which int) float64 { return c.gains[which].value }

// Period returns a cycle's period in steps, or 0 if it has none.
func (c *Cycles) Period(which int) int {
	return [cycleCount]int{int(calendar.Hour / c.step), c.short.period, c.long.period * int(c.bucketSteps)}[which]
}

// Explains reports whether a cycle accounts for much of the series.
func (c *Cycles) Explains(which int) bool {
	const leastGain, leastShare = 0.6, 0.02
	return c.gains[which].value > leastGain && c.gains[which].xx > leastShare && c.Period(which) > 1
}

// State saves or loads all that was learnt.
func (c *Cycles) State(state *codec.Codec) {
	c.hour.state(state)
	c.short.state(state)
	c.long.state(state)
	for i := range c.gains {
		state.Float(&c.gains[i].xy, &c.gains[i].xx, &c.gains[i].size, &c.gains[i].value)
	}
	state.Float(&c.level.Value, &c.level.Root, &c.longLevel.Value, &c.longLevel.Root, &c.count, &c.bucketSum, &c.bucketCount)
	state.Index(&c.bucket)
}
