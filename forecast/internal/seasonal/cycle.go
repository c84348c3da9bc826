package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const (
	spreadCycles = 10
	cycleClip    = 1.8 // in typical errors
	// The first cycles are forgotten sooner than in a plain mean.
	earlyShare = 0.45
)

// cycle is a robust average by phase of a fixed period.
type cycle struct {
	period int
	means  []float32
	roots  []vector.Half // the mean square root of each phase's error
	total  float64       // of the means
	seen   float64
	memory float64 // in cycles
}

// reset forgets the profile and sets the period; 0 turns the cycle off. Memory is taken only for a period that has been found.
func (c *cycle) reset(period int) {
	c.period, c.total, c.seen = period, 0, 0
	c.means, c.roots = append(c.means[:0], make([]float32, period)...), append(c.roots[:0], make([]vector.Half, period)...)
}

// at returns how far the average at a position's phase is from that of all phases, and its typical error.
func (c *cycle) at(position int64) (swing, spread float64) {
	if c.period == 0 {
		return 0, 0
	}
	phase := uint64(position) % uint64(c.period)
	root := c.roots[phase].Float()
	return float64(c.means[phase]) - c.total/float64(c.period), root * root
}

// add learns a value. One outlier moves the average little, but its repeat moves it a lot.
func (c *cycle) add(position int64, value float64) {
	if c.period == 0 {
		return
	}
	phase := uint64(position) % uint64(c.period)
	c.seen++
	cycles := math.Ceil(c.seen / float64(c.period))
	miss, root := value-float64(c.means[phase]), c.roots[phase].Float()
	c.roots[phase] = vector.ToHalf(root + numeric.Rate(cycles, min(c.memory, spreadCycles))*(math.Sqrt(math.Abs(miss))+1e-9-root))
	c.total -= float64(c.means[phase])
	c.means[phase] += float32(numeric.Rate(cycles*earlyShare, c.memory) * math.Copysign(min(math.Abs(miss), cycleClip*root*root), miss))
	c.total += float64(c.means[phase])
}

func (c *cycle) state(state *codec.Codec) {
	if state.Bounded(&c.period, mostHourSlots); state.Loading() {
		c.reset(c.period)
	}
	state.Floats32(c.means)
	codec.Words(state, c.roots)
	state.Float(&c.total, &c.seen)
}
