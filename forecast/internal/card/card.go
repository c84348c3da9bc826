// Package card grades issued forecasts against two baselines: the last value,
// and the value 24 hours before.
package card

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	leastGraded = 20
	// Forecasts cost time, so once there are grades, only one this often is graded.
	spacingSeconds, historySpacingSeconds = 20 * 60, 3 * calendar.Hour
	memoryDays                            = 3
	leastMemory                           = 200
	// A model gives way only to a baseline that is better both by much and most
	// of the time, over many horizons: one bad hour must not decide.
	lossRatio    = 1.15
	lossShare    = 0.6
	lossOverlaps = 5
)

// A row holds each of these less the median that was served.
const (
	rowModel = iota
	rowLast
	rowYesterday
	rowLower
	rowUpper
	rowWidth
)

// issued is a forecast that has not come due.
type issued struct {
	served float64
	row    [rowWidth]numeric.Half
	target uint32 // the last bits of its step's index
}

// Card follows one series.
type Card struct {
	horizons ledger.Anchors
	grades   []grade
	day      lastDay
	index    int64
	last     float64

	historyTurns int64
}

type grade struct {
	open                           []issued // oldest first; it never outgrows its capacity
	turns                          int64    // of lastDay, between two forecasts
	count, covered                 float64
	served, model, last, yesterday float64 // mean absolute errors
	lastWins, yesterdayWins        float64 // shares of forecasts
	memory, evidence               float64
}

// New returns a Card for the given anchors.
func New(cal *calendar.Calendar, horizons ledger.Anchors) *Card {
	perDay := cal.Steps(calendar.Day)
	c := &Card{horizons: horizons, day: newLastDay(perDay), last: math.NaN()}
	every := int(c.day.every)
	turns := func(steps int) int { return numeric.OffClock(max((steps+every/2)/every, 1)) }
	c.historyTurns = int64(turns(max(historySpacingSeconds/cal.Step(), 7)))
	c.grades = make([]grade, len(horizons))
	for i, ahead := range horizons {
		g := &c.grades[i]
		g.turns = int64(turns(max(ledger.Stride(ahead), spacingSeconds/cal.Step())))
		stride := int(g.turns) * every
		g.open = make([]issued, 0, min(ahead, ahead/stride+2))
		g.memory, g.evidence = float64(max(leastMemory, memoryDays*perDay/stride)), float64(max(leastMemory/2, lossOverlaps*ahead/stride))
	}
	return c
}

// Observe grades the forecasts for a step, unless it is not to be learnt from. Gaps may be left out.
func (c *Card) Observe(index int64, value float64, learn bool) {
	c.index = index
	for i := range c.grades {
		g := &c.grades[i]
		for len(g.open) > 0 && int32(g.open[0].target-uint32(index)) <= 0 {
			due := &g.open[0]
			if miss := value - due.served; learn && due.target == uint32(index) && numeric.Known(miss) {
				g.add(miss, due.row[:])
				c.day.keepAll(slices.ContainsFunc(c.grades, grade.yesterdayLeads))
			}
			g.open = slices.Delete(g.open, 0, 1)
		}
	}
	if !numeric.Known(value) {
		return
	}
	c.last = value
	if learn {
		c.day.set(index, value)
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

func (g grade) yesterdayLeads() bool {
	return g.count >= g.evidence && g.model > g.yesterday && g.yesterdayWins > lossShare
}

func share(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// Wants reports whether a forecast for that anchor is to be issued at this step.
func (c *Card) Wants(anchor int, history bool) bool {
	g, ahead := &c.grades[anchor], c.horizons[anchor]
	turn, turns := c.day.turn(c.index+int64(ahead)), g.turns
	switch {
	case len(g.open) == cap(g.open):
		return false
	case g.count < leastGraded && ahead < int(turns*c.day.every):
		return true // so that a young series soon has grades
	case g.count >= leastGraded && history:
		turns = max(turns, c.historyTurns)
	}
	return turn >= 0 && turn%turns == 0
}

// Issue records what the model said for an anchor, and the median and the
// 5-95% band that were served.
func (c *Card) Issue(anchor int, model, lower, served, upper float64) {
	forecast := issued{served: served, target: uint32(c.index + int64(c.horizons[anchor]))}
	for i, v := range [rowWidth]float64{model, c.last, c.yesterday(c.horizons[anchor]), lower, upper} {
		forecast.row[i] = numeric.ToHalf(v - served)
	}
	c.grades[anchor].open = append(c.grades[anchor].open, forecast)
}

// Last returns the last value, or NaN before the first.
func (c *Card) Last() float64 { return c.last }

func (c *Card) yesterday(ahead int) float64 {
	return numeric.Or(c.day.at(c.index+int64(ahead)), c.last)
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
	anchor := c.horizons.Nearest(ahead)
	g := &c.grades[anchor]
	// At whole days the two differ only by rounding, but only yesterday is right for the horizons around them.
	alike := g.yesterday < 1.01*g.last || int64(c.horizons[anchor])%c.day.perDay == 0
	switch {
	case g.count < g.evidence || g.model <= lossRatio*min(g.last, g.yesterday):
	case alike && g.yesterdayWins > lossShare:
		return c.day.at(c.index + int64(ahead))
	case !alike && g.lastWins > lossShare:
		return c.last
	}
	return math.NaN()
}

// State saves or loads all that was learnt.
func (c *Card) State(state *codec.Codec) {
	for i := range c.grades {
		g := &c.grades[i]
		open := len(g.open)
		state.Bounded(&open, cap(g.open))
		g.open = g.open[:open]
		for j := range g.open {
			forecast, target := &g.open[j], int(g.open[j].target)
			state.Float(&forecast.served)
			codec.Words(state, forecast.row[:])
			state.Int(&target)
			forecast.target = uint32(target)
		}
		state.Float(&g.count, &g.covered, &g.served, &g.model, &g.last, &g.yesterday, &g.lastWins, &g.yesterdayWins)
	}
	c.day.state(state)
	state.Index(&c.index)
	state.Float(&c.last)
}
