// Package bands turns any model's median into quantiles, from the errors of
// the forecasts that it has issued.
package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

// An anchor is trusted once this many of its forecasts have come due.
const leastDue = 8

// Calibrator follows one series.
type Calibrator struct {
	calendar *calendar.Calendar
	horizons ledger.Anchors
	anchors  []anchor

	index           int64
	gap             int // steps since the last value
	last, fast, mid float64
	level, samples  float64
	now             [signs]float64 // the signs that are the same for every horizon
}

// New returns a Calibrator for the given anchors.
func New(cal *calendar.Calendar, horizons ledger.Anchors) *Calibrator {
	c := &Calibrator{calendar: cal, horizons: horizons, anchors: make([]anchor, len(horizons))}
	for i, ahead := range horizons {
		c.anchors[i] = newAnchor(cal, ahead)
	}
	return c
}

// Observe takes every step once. A value that is not to be learnt from only
// moves the signs of the moment.
func (c *Calibrator) Observe(index int64, value float64, learn bool) {
	c.index = index
	second := c.calendar.At(index).Second
	for i := range c.anchors {
		a := &c.anchors[i]
		median, row := a.open.Due(index)
		miss := value - median
		if !numeric.Known(miss) {
			continue
		}
		if i == 0 {
			c.last = math.Sqrt(math.Abs(miss))
			c.fast += numeric.Rate(a.count+1, fastMemory) * (c.last - c.fast)
			c.mid += numeric.Rate(a.count+1, midMemory) * (c.last - c.mid)
		}
		if learn {
			a.learn(miss, row, second)
		}
	}
	if c.gap++; numeric.Known(value) {
		c.gap = 0
		c.samples++
		c.level += numeric.Rate(c.samples, c.anchors[0].slowMemory) * (math.Sqrt(math.Abs(value)) - c.level)
	}
	first := &c.anchors[0]
	c.now[signLast] = logRatio(c.last, first.usual)
	c.now[signFast] = logRatio(c.fast, first.usual)
	c.now[signMid] = logRatio(c.mid, first.usual)
	c.now[signOrigin] = first.byTime.sign(second)
}

// Issuing reports whether Issue wants a forecast for that anchor at this step.
func (c *Calibrator) Issuing(anchor int) bool { return c.anchors[anchor].open.Issuing(c.index) }

// Issue records the forecast for an anchor, and returns its Band.
func (c *Calibrator) Issue(anchor int, guess model.Guess) Band {
	a := &c.anchors[anchor]
	doubt := math.Sqrt((guess.Above + guess.Below) / 2)
	a.usualDoubt += numeric.Rate(a.count+1, a.slowMemory) * (doubt - a.usualDoubt)
	x := c.signs(a, c.horizons[anchor], guess)
	up, down := a.scales(&x)
	row := a.open.Issue(c.index, guess.Median)
	for i, v := range x {
		row[i] = float32(v)
	}
	if a.count < leastDue {
		row[rowUp], row[rowDown] = 0, 0
		return c.Band(c.horizons[anchor], guess)
	}
	row[rowUp], row[rowDown] = float32(up), float32(down)
	return Band{Median: guess.Median, parts: [2]part{{&a.shape, up, down}}}
}

// Band returns the distribution around a guess. It is valid until the next Observe.
func (c *Calibrator) Band(ahead int, guess model.Guess) Band {
	// After a gap the forecast really looks from the last value.
	distance := ahead + c.gap
	below, towards := c.horizons.Around(distance)
	if towards > 0 && c.anchors[below+1].count >= leastDue {
		return Band{guess.Median, [2]part{c.part(below, ahead, guess, 1-towards), c.part(below+1, ahead, guess, towards)}}
	}
	for below > 0 && c.anchors[below].count < leastDue {
		below--
	}
	growth := 1.0
	if distance > c.horizons[below] {
		growth = numeric.Exp2(widening * numeric.Log2(float64(distance)/float64(c.horizons[below])))
	}
	return Band{Median: guess.Median, parts: [2]part{c.part(below, ahead, guess, growth)}}
}

func (c *Calibrator) part(anchor, ahead int, guess model.Guess, weight float64) part {
	a := &c.anchors[anchor]
	x := c.signs(a, ahead, guess)
	up, down := a.scales(&x)
	return part{&a.shape, weight * up, weight * down}
}

func (c *Calibrator) signs(a *anchor, ahead int, guess model.Guess) [signs]float64 {
	x := c.now
	x[signRecent] = logRatio(a.recent, a.usual)
	x[signTarget] = a.byTime.sign(c.calendar.At(c.index + int64(ahead)).Second)
	x[signAbove] = logRatio(math.Sqrt(guess.Above), a.usualDoubt)
	x[signBelow] = logRatio(math.Sqrt(guess.Below), a.usualDoubt)
	x[signLevel] = logRatio(math.Sqrt(math.Abs(guess.Median)), c.level)
	return x
}

// State saves or loads all that was learnt.
func (c *Calibrator) State(state *codec.Codec) {
	for i := range c.anchors {
		c.anchors[i].state(state)
	}
	state.Int64(&c.index)
	state.Bounded(&c.gap, math.MaxInt32)
	state.Float(&c.last, &c.fast, &c.mid, &c.level, &c.samples)
	state.Floats(c.now[:])
}

// Band is the distribution of one forecast: a blend of up to two anchors.
type Band struct {
	Median float64
	parts  [2]part
}

type part struct {
	shape    *shape
	up, down float64
}

// Quantile returns the value at a level in (0, 1). Quantiles never cross.
func (b *Band) Quantile(level float64) float64 {
	offset := 0.0
	for _, p := range b.parts {
		switch {
		case p.shape == nil:
		case level > 0.5:
			offset += p.up * p.shape.quantile(level)
		default:
			offset += p.down * p.shape.quantile(level)
		}
	}
	return b.Median + offset
}
