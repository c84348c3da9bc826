package demand

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// watched is the quantile whose misses correct all the quantiles.
const watched = 0.75

// coverage raises the quantiles of a forecast of the peak that hold too seldom.
// A model that only has bands for single steps needs this: the highest of n
// independent steps has its quantile p at the quantile p^(1/n) of one step.
type coverage struct {
	logSteps, steps float64 // the logarithm of n, and n
	// held is how often each level that an order chooses among holds the peak.
	held [levelCount]float32
	// Of the open trial: the forecast of the watched quantile, and the highest load so far.
	edge, highest float64
}

// level returns where to read a forecast for a quantile of the peak.
func (c *coverage) level(quantile float64) bands.Level {
	return bands.NewLevel(power(quantile, 1/c.steps))
}

// quantile is the inverse of level.
func (c *coverage) quantile(level float64) float64 { return power(level, c.steps) }

// power is math.Pow for a probability, and quicker.
func power(p, exponent float64) float64 {
	if exponent == 1 {
		return p
	}
	return math.Exp(exponent * math.Log(p))
}

func (c *coverage) tabulate() {
	c.steps = math.Exp(c.logSteps)
	for i := range c.held {
		c.held[i] = float32(c.quantile(bands.Levels[lowestLevel+i]))
	}
}

func (c *coverage) begin(peak *bands.Band) {
	c.edge, c.highest = peak.Quantile(c.level(watched)), math.Inf(-1)
}

func (c *coverage) observe(value float64) {
	if value > c.highest {
		c.highest = value
	}
}

// end takes a step of stochastic approximation (Robbins and Monro 1951), given how many trials count.
func (c *coverage) end(trials, reach float64) {
	// The gain is the inverse of the slope of the coverage, and the delay damps the first steps.
	const gain, delay = 5, 10
	miss := watched - 1
	if c.highest > c.edge {
		miss = watched
	}
	// Beyond the steps that there are, it makes up for bands that are too narrow.
	c.logSteps = numeric.Clamp(c.logSteps+gain*miss/(trials+delay), 0, math.Log(2*reach))
}

func (c *coverage) state(state *codec.Codec) { state.Float(&c.logSteps, &c.edge, &c.highest) }
