// Package card grades issued forecasts against two baselines: the last value,
// and the value at the same time yesterday.
package card

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	mostDaySlots = 1440
	leastGraded  = 20
	memoryDays   = 3
	leastMemory  = 200
	// A model gives way only to a baseline that is better both by much and most
	// of the time, over many horizons: one bad hour must not decide.
	lossRatio    = 1.15
	lossShare    = 0.6
	lossOverlaps = 5
)

// A ledger row holds each of these less the median that was served.
const (
	rowModel = iota
	rowLast
	rowYesterday
	rowLower
	rowUpper
	rowWidth
)

// Card follows one series.
type Card struct {
	calendar *calendar.Calendar
	horizons ledger.Anchors
	grades   []grade
	day      []float32 // the latest value at each time of day
	index    int64
	last     float64
}

type grade struct {
	open                           ledger.Ledger
	count, covered                 float64
	served, model, last, yesterday float64 // mean absolute errors
	lastWins, yesterdayWins        float64 // shares of forecasts
	memory, evidence               float64
}

// New returns a Card for the given anchors.
func New(cal *calendar.Calendar, horizons ledger.Anchors) *Card {
	perDay := cal.Steps(calendar.Day)
	c := &Card{calendar: cal, horizons: horizons, day: numeric.Unknowns[float32](min(perDay, mostDaySlots)), last: math.NaN()}
	c.grades = make([]grade, len(horizons))
	for i, ahead := range horizons {
		open := ledger.New(ahead, rowWidth)
		evidence := max(leastMemory/2, lossOverlaps*ahead/open.Stride())
		c.grades[i] = grade{open: open, memory: float64(max(leastMemory, memoryDays*perDay/open.Stride())), evidence: float64(evidence)}
	}
	return c
}

// Observe takes every step once, and grades the forecasts for it unless it is not to be learnt from.
func (c *Card) Observe(index int64, value float64, learn bool) {
	c.index = index
	for i := range c.grades {
		served, row := c.grades[i].open.Due(index)
		if miss := value - served; learn && numeric.Known(miss) {
			c.grades[i].add(miss, row)
		}
	}
	if !numeric.Known(value) {
		return
	}
	c.last = value
	if learn {
		c.day[c.slot(index)] = float32(value)
	}
}

func (g *grade) add(miss float64, row []numeric.Half) {
	g.count++
	rate := numeric.Rate(g.count, g.memory)
	rounded := numeric.ToHalf(miss).Float() // as the edges were
	g.covered += rate * (share(row[rowLower].Float() <= rounded && rounded <= row[rowUpper].Float()) - g.covered)
	g.served += rate * (math.Abs(miss) - g.served)
	model, last, yesterday := math.Abs(miss-row[rowModel].Float()), math.Abs(miss-row[rowLast].Float()), math.Abs(miss-row[rowYesterday].Float())
	g.model += rate * (model - g.model)
	g.last += rate * (last - g.last)
	g.yesterday += rate * (yesterday - g.yesterday)
	g.lastWins += rate * (share(last < model) - g.lastWins)
	g.yesterdayWins += rate * (share(yesterday < model) - g.yesterdayWins)
}

func share(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// Issue records what the model said for an anchor, and the median and the
// 5-95% band that were served. Its schedule is that of every ledger.
func (c *Card) Issue(anchor int, model, lower, served, upper float64) {
	row := c.grades[anchor].open.Issue(served)
	for i, v := range [rowWidth]float64{model, c.last, c.yesterday(c.horizons[anchor]), lower, upper} {
		row[i] = numeric.ToHalf(v - served)
	}
}

// Last returns the last value, or NaN before the first.
func (c *Card) Last() float64 { return c.last }

func (c *Card) yesterday(ahead int) float64 {
	return numeric.Or(float64(c.day[c.slot(c.index+int64(ahead))]), c.last)
}

func (c *Card) slot(index int64) int {
	return c.calendar.At(index).Second * len(c.day) / calendar.Day
}

// Grades returns the coverage and skill at the anchor nearest to a horizon, or NaNs.
func (c *Card) Grades(ahead int) (coverage, skill float64) {
	g := &c.grades[c.horizons.Nearest(ahead)]
	if g.count < leastGraded {
		return math.NaN(), math.NaN()
	}
	baseline := min(g.last, g.yesterday)
	if g.served == baseline {
		return g.covered, 0
	}
	// A flawless baseline would give minus infinity.
	const worstSkill = -10
	return g.covered, max(1-g.served/baseline, worstSkill)
}

// Better returns the forecast of a baseline that has clearly beaten the model
// near that horizon, or NaN if none has.
func (c *Card) Better(ahead int) float64 {
	g := &c.grades[c.horizons.Nearest(ahead)]
	switch {
	case g.count < g.evidence || g.model <= lossRatio*min(g.last, g.yesterday):
	// At whole days the two are the same, but only yesterday is right for the horizons around them.
	case g.yesterday < 1.01*g.last && g.yesterdayWins > lossShare:
		return c.yesterday(ahead)
	case g.yesterday >= 1.01*g.last && g.lastWins > lossShare:
		return c.last
	}
	return math.NaN()
}

// State saves or loads all that was learnt.
func (c *Card) State(state *codec.Codec) {
	for i := range c.grades {
		g := &c.grades[i]
		g.open.State(state)
		state.Float(&g.count, &g.covered, &g.served, &g.model, &g.last, &g.yesterday, &g.lastWins, &g.yesterdayWins)
	}
	state.Floats32(c.day)
	state.Index(&c.index)
	state.Float(&c.last)
}
