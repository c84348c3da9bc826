// Package bands holds a forecast's quantiles, and calibrates them for a model
// that gives only a median, from the errors of the forecasts that it has issued.
package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

// A horizon is trusted once this many of its forecasts have come due.
const leastDue = 8

// minuteHorizon is the farthest horizon that is issued at every step, whatever the step.
const minuteHorizon = 2

// Calibrator follows one series. It works on the scale of numeric.Root.
type Calibrator struct {
	calendar  *calendar.Calendar
	horizons  ledger.Horizons
	byHorizon []horizonScale
	recent    recentErrors
	shock     shock
	byMinute  profile // errors of minuteHorizon, for all of them
	index     int64
	gap       int // steps since the last value
}

// New returns a Calibrator for the given horizons.
func New(cal *calendar.Calendar, horizons ledger.Horizons) *Calibrator {
	c := &Calibrator{calendar: cal, horizons: horizons, byHorizon: make([]horizonScale, len(horizons)), byMinute: newHourProfile(cal)}
	for i, ahead := range horizons {
		c.byHorizon[i] = newHorizonScale(cal, ahead)
	}
	return c
}

// Observe takes every step once. A value that is not to be learnt from only
// moves the features.
func (c *Calibrator) Observe(index int64, value float64, learn bool) {
	c.index = index
	root, second := numeric.Root(value), c.calendar.At(index).Second
	for i := range c.byHorizon {
		median, row := c.byHorizon[i].open.Due(index)
		miss := root - median
		if !numeric.Known(miss) {
			continue
		}
		if i == 0 {
			c.recent.addMiss(miss)
			c.shock.observe(root, miss, &c.byHorizon[0])
		}
		if i == minuteHorizon && learn {
			c.byMinute.add(second, math.Sqrt(math.Abs(miss)))
		}
		// A series that starts on a holiday still needs bands.
		if learn || c.byHorizon[i].count < 2*leastDue {
			c.byHorizon[i].learn(miss, row, second)
		}
	}
	if c.gap++; numeric.Known(value) {
		c.gap = 0
		c.recent.addValue(root, c.byHorizon[0].slowMemory)
	}
	c.recent.read(&c.byHorizon[0], second)
}

// Issue records the forecasts that are due to be issued at this step.
func (c *Calibrator) Issue(predict func(ahead int) float64) {
	for i, ahead := range c.horizons {
		a := &c.byHorizon[i]
		if !a.open.Issuing() {
			continue
		}
		root := numeric.Root(predict(ahead))
		row := a.open.Issue(root)
		if clear(row); a.count < leastDue {
			continue
		}
		var x features
		c.read(&x, a, ahead, root)
		vector.Pack(row[:featureCount], x[:], 0)
		up, down := a.scales(&x)
		row[rowUp], row[rowDown] = numeric.ToHalf(up), numeric.ToHalf(down)
	}
}

// centre puts a band whose offsets are still errors of roots around a median.
func (c *Calibrator) centre(band *Band, ahead int, median float64) {
	root := numeric.Root(median)
	roomUp, roomDown := c.recent.room(root)
	reachUp, reachDown := c.shock.reach(c.recent.value, root, ahead+c.gap)
	band.Median = median
	for i, offset := range band.Offsets {
		// A band grows more slowly past the recent extremes.
		inside := numeric.Clamp(offset, -roomDown, roomUp)
		offset = inside + (offset-inside)*pastRange
		reach := reachUp
		if i < Middle {
			reach = -reachDown
		}
		if reach != 0 {
			// The tail takes up the reach from 70% to 95%, and less of it the wider it already is.
			tail := numeric.Clamp((math.Abs(Levels[i]-0.5)-0.2)/0.25, 0, 1)
			offset += reach * tail * numeric.Clamp(1-offset/reach/2, 0, 1)
		}
		band.Offsets[i] = numeric.Square(root+offset) - numeric.Square(root)
	}
}

// Band sets band to the distribution around a median.
func (c *Calibrator) Band(band *Band, ahead int, median float64) {
	band.Offsets = [len(Levels)]float64{}
	c.spread(band, ahead, median)
	c.centre(band, ahead, median)
}

// spread adds the errors of the tracked horizons around ahead to a band.
func (c *Calibrator) spread(band *Band, ahead int, median float64) {
	add := func(horizon int, weight float64) {
		var x features
		c.read(&x, &c.byHorizon[horizon], ahead, numeric.Root(median))
		c.byHorizon[horizon].widen(band, &x, weight)
	}
	// After a gap the forecast really looks from the last value.
	distance := ahead + c.gap
	below, towards := c.horizons.Around(distance)
	if towards > 0 && c.byHorizon[below+1].count >= leastDue {
		add(below, 1-towards)
		add(below+1, towards)
		return
	}
	for below > 0 && c.byHorizon[below].count < leastDue {
		below--
	}
	add(below, numeric.Exp2(widening*numeric.Log2(float64(distance)/float64(c.horizons[below]))))
}

func (c *Calibrator) read(x *features, a *horizonScale, ahead int, root float64) {
	w := &c.recent
	*x = w.ratios
	perError := inverse(a.usual * a.usual)
	room := func(distance float64) float32 {
		return float32(numeric.Larger(distance, 0) * perError * (1 / rangeUnit))
	}
	x[featureRecent] = float32(a.recent * a.recent * perError)
	second := c.calendar.At(c.index + int64(ahead)).Second
	x[featureTarget], x[featureMinute] = a.byTime.ratio(second), c.byMinute.ratio(second)
	x[featureLevel] = float32(math.Abs(root) * inverse(w.level))
	x[featureHigh], x[featureLow] = room(w.short.high-root), room(root-w.short.low)
	x[featureLongHigh], x[featureLongLow] = room(w.long.high-root), room(root-w.long.low)
	x[featureMove] = signedRatio((root - w.value) * perError)
	x.toOctaves()
}

// State saves or loads all that was learnt.
func (c *Calibrator) State(state *codec.Codec) {
	for i := range c.byHorizon {
		c.byHorizon[i].state(state)
	}
	c.recent.state(state)
	c.shock.state(state)
	c.byMinute.state(state)
	state.Index(&c.index)
	state.Bounded(&c.gap, math.MaxInt32)
}
