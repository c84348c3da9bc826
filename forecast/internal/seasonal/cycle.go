package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Cycle is a robust average by phase of a fixed period.
type Cycle struct {
	period        int
	means, spread []float32
	total         float64 // of the means
	seen          float64
	memory        float64 // in cycles
}

// NewCycle returns a Cycle that can hold periods up to the given length.
func NewCycle(mostPeriod int, memory float64) Cycle {
	return Cycle{means: make([]float32, mostPeriod), spread: make([]float32, mostPeriod), memory: memory}
}

// Reset forgets the profile and sets the period; 0 turns the Cycle off.
func (c *Cycle) Reset(period int) {
	c.period, c.total, c.seen = period, 0, 0
	clear(c.means)
	clear(c.spread)
}

// Period returns the period, or 0.
func (c *Cycle) Period() int { return c.period }

// At returns how far the average at a position's phase is from that of all phases.
func (c *Cycle) At(position int64) float64 {
	if c.period == 0 {
		return 0
	}
	return float64(c.means[position%int64(c.period)]) - c.total/float64(c.period)
}

// Add learns a value. One outlier moves the average little, but its repeat moves it a lot.
func (c *Cycle) Add(position int64, value float64) {
	if c.period == 0 {
		return
	}
	phase := position % int64(c.period)
	c.seen++
	cycles := math.Ceil(c.seen / float64(c.period))
	miss, spread := value-float64(c.means[phase]), float64(c.spread[phase])
	c.spread[phase] += float32(numeric.Rate(cycles, min(c.memory, spreadCycles)) * (math.Sqrt(math.Abs(miss)) - spread))
	bound := cycleClip * spread * spread
	c.total -= float64(c.means[phase])
	c.means[phase] += float32(numeric.Rate(cycles*earlyShare, c.memory) * numeric.Clamp(miss, -bound, bound))
	c.total += float64(c.means[phase])
}

// State saves or loads all that was learnt.
func (c *Cycle) State(state *codec.Codec) {
	state.Bounded(&c.period, len(c.means))
	state.Floats32(c.means, c.spread)
	state.Float(&c.total, &c.seen)
}
