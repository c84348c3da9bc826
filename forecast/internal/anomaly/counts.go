package anomaly

import "math"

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
