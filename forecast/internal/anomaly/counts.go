package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// counts finds the size of one event in a series that is sometimes none.
type counts struct {
	touchedZero bool
	fractions   bool    // a value has not been a whole number
	sporadic    bool    // ordinary values have come out of nothing, unforeseen
	smallest    float64 // of the ordinary values above zero
	grain       float64 // the smallest ordinary move, which is one event at any count
}

// unit is 0 for a series that does not look like a count or a rate of few events.
func (c *counts) unit() float64 {
	switch {
	case c.touchedZero && !c.fractions:
		return 1
	case c.touchedZero && c.sporadic:
		return c.smallest
	}
	return 0
}

// spread is how many steps one event shows in: a rate's window is about four.
func (c *counts) spread() float64 {
	if c.fractions {
		return 4
	}
	return 1
}

// event is the size of one event at any count. The moves of a series with little noise are no events.
func (c *counts) event(noise float64) float64 { return min(c.grain, pointFloor*noise) }

// byOnes reports whether the series is whole numbers that ordinarily move by one, as replicas do.
func (c *counts) byOnes() bool { return !c.fractions && c.grain == 1 }

// fewOf is the size of one event in a count so low that it may be none by chance, or else 0.
func (c *counts) fewOf(noise float64) float64 {
	event := c.grain
	if c.touchedZero {
		event = c.smallest
	}
	if c.smallest > fewEvents*event || noise < event/2 {
		return 0
	}
	return event
}

// chanceDrop is how far a count of few events may fall by chance.
func (c *counts) chanceDrop(s *sample) float64 {
	switch event := c.fewOf(s.noise); {
	case event > 0:
		return countSigmas * math.Sqrt(event*numeric.Larger(s.usual.low, 0))
	case c.byOnes() && s.value > 0:
		return 1
	}
	return 0
}

// unheardOf reports whether a value is under half the lowest of a series that keeps well clear of zero.
func (c *counts) unheardOf(x, level float64) bool {
	const clearShare = 0.15
	return !c.touchedZero && x < c.smallest/2 && c.smallest > numeric.Larger(clearShare*level, fewEvents*c.grain)
}

// see takes any value, and reports whether it is the first that is no whole number.
func (c *counts) see(x float64) bool {
	first := !c.fractions && x != math.Trunc(x)
	c.fractions = c.fractions || first
	return first
}

// learn takes only ordinary values.
func (c *counts) learn(s *sample) {
	if s.move > 0 && (c.grain == 0 || s.move < c.grain) {
		c.grain = s.move
	}
	if s.value <= 0 {
		c.touchedZero = c.touchedZero || s.value == 0
		return
	}
	if c.smallest == 0 || s.value < c.smallest {
		c.smallest = s.value
	}
	c.sporadic = c.sporadic || s.usual.low <= 0 && s.deviation > s.value/2
}
