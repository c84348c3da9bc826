package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/storage/codec"
)

const mostHourSlots = 720

// cycles are the seasons shorter than a day: the hour, and one that is found.
// Each counts only as far as it has lately explained the series.
type cycles struct {
	calendar *calendar.Calendar
	hour     seasonal.Cycle
	found    *seasonal.Finder
	gains    [2]gain
	level    tracker
	count    float64
}

// gain is the slope of a robust regression through the origin.
type gain struct{ xy, xx, value float64 }

func (g *gain) add(x, y, weight, rate float64) {
	g.xy += (weight*x*y - g.xy) * rate
	g.xx += (weight*x*x - g.xx) * rate
	if g.xx > 0 {
		g.value = numeric.Clamp(g.xy/g.xx, 0, 1.2)
	}
}

func newCycles(cal *calendar.Calendar) cycles {
	c := cycles{calendar: cal, found: seasonal.NewFinder(foundCycles, 1)}
	if slots := min(calendar.Hour/cal.Step(), mostHourSlots); slots >= 2 {
		c.hour = seasonal.NewCycle(slots, hourCycles)
		c.hour.Reset(slots)
	}
	return c
}

func (c *cycles) hourPhase(index int64) int64 {
	return index * int64(c.calendar.Step()) % calendar.Hour * int64(c.hour.Period()) / calendar.Hour
}

func (c *cycles) at(index int64) float64 {
	return c.gains[0].value*c.hour.At(c.hourPhase(index)) + c.gains[1].value*c.found.At(index)
}

// observe takes the value less its daily shape; NaN if it is not to be learnt.
func (c *cycles) observe(index int64, value float64) {
	if !numeric.Known(value) {
		c.found.Add(index, value)
		return
	}
	phase := c.hourPhase(index)
	hour, found, both := c.hour.At(phase), c.found.At(index), c.at(index)
	c.count++
	c.level.add(value-both, c.count, cycleLevel)
	rate := numeric.Rate(c.count*gainEarly, gainMemory)
	swing := value - c.level.value
	forHour, forFound := swing-c.gains[1].value*found, swing-c.gains[0].value*hour
	if size := math.Abs(swing-both) + math.Abs(hour) + math.Abs(found) + c.level.root*c.level.root; size > 0 {
		c.gains[0].add(hour, forHour, 1/size, rate)
		c.gains[1].add(found, forFound, 1/size, rate)
	}
	c.hour.Add(phase, swing)
	c.found.Add(index, forFound)
}

// periods returns those, in steps, that explain much of the series.
func (c *cycles) periods() []int {
	const leastGain = 0.6
	var periods []int
	for i, period := range [2]int{c.calendar.Steps(calendar.Hour), c.found.Period()} {
		if g := &c.gains[i]; g.value > leastGain && period > 1 && g.xx > 0.02*c.level.root*c.level.root {
			periods = append(periods, period)
		}
	}
	return periods
}

func (c *cycles) state(state *codec.Codec) {
	c.hour.State(state)
	c.found.State(state)
	for i := range c.gains {
		state.Float(&c.gains[i].xy, &c.gains[i].xx, &c.gains[i].value)
	}
	state.Float(&c.level.value, &c.level.root, &c.count)
}
