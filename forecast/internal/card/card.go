// Package card scores issued forecasts against two baselines: the last value,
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
	leastScored = 20
	// Forecasts cost time, so once there are scores, only one this often is scored.
	spacingSeconds, historySpacingSeconds = 45 * 60, 4 * calendar.Hour
	memoryDays                            = 3
	leastMemory                           = 150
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
	horizons ledger.Horizons
	scores   []score
	day      lastDay
	index    int64
	last     float64

	historySpacing int64
}

type score struct {
	open                           []issued // oldest first; it never outgrows its capacity
	spacing                        int64    // in slots of lastDay, between two forecasts
	quietUntil                     int64    // no forecast is wanted before this step
	count, covered                 float64
	served, model, last, yesterday float64 // mean absolute errors
	lastWins, yesterdayWins        float64 // shares of forecasts
	memory, evidence               float64
}

// New returns a Card for the given horizons.
func New(cal *calendar.Calendar, horizons ledger.Horizons) *Card {
	perDay := cal.Steps(calendar.Day)
	c := &Card{horizons: horizons, day: newLastDay(perDay), last: math.NaN()}
	every := int(c.day.every)
	spacing := func(steps int) int { return numeric.OffClock(max((steps+every/2)/every, 1)) }
	c.historySpacing = int64(spacing(max(historySpacingSeconds/cal.Step(), 7)))
	c.scores = make([]score, len(horizons))
	for i, ahead := range horizons {
		g := &c.scores[i]
		g.spacing = int64(spacing(max(ledger.Stride(ahead), spacingSeconds/cal.Step())))
		stride := int(g.spacing) * every
		g.open = make([]issued, 0, min(ahead, ahead/stride+2))
		g.memory, g.evidence = float64(max(leastMemory, memoryDays*perDay/stride)), float64(max(leastMemory/2, lossOverlaps*ahead/stride))
	}
	return c
}

// Observe scores the forecasts for a step, unless it is not to be learnt from. Gaps may be left out.
func (c *Card) Observe(index int64, value float64, learn bool) {
	c.index = index
	for i := range c.scores {
		g := &c.scores[i]
		for len(g.open) > 0 && int32(g.open[0].target-uint32(index)) <= 0 {
			due := &g.open[0]
			if miss := value - due.served; learn && due.target == uint32(index) && numeric.Known(miss) {
				g.add(miss, due.row[:])
				c.day.keepAll(slices.ContainsFunc(c.scores, score.yesterdayLeads))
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

func (g *score) add(miss float64, row []numeric.Half) {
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

func (g score) yesterdayLeads() bool {
	return g.count >= g.evidence && g.model > g.yesterday && g.yesterdayWins > lossShare
}

func share(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// Wants reports whether a forecast for that horizon is to be issued at this step.
func (c *Card) Wants(horizon int, history bool) bool {
	g := &c.scores[horizon]
	return c.index >= g.quietUntil && c.wants(g, c.horizons[horizon], history)
}

func (c *Card) wants(g *score, ahead int, history bool) bool {
	spacing := g.spacing
	switch {
	case len(g.open) == cap(g.open):
		return false
	case g.count < leastScored && ahead < int(spacing*c.day.every):
		return true // so that a young series soon has scores
	case g.count >= leastScored && history:
		spacing = max(spacing, c.historySpacing)
	}
	target := c.index + int64(ahead)
	g.quietUntil = c.index + c.day.stepsToNextSlot(target)
	slotNumber := c.day.slotNumber(target)
	return slotNumber >= 0 && slotNumber%spacing == 0
}

// Issue records what the model said for a horizon, and the median and the
// 5-95% band that were served.
func (c *Card) Issue(horizon int, model, lower, served, upper float64) {
	forecast := issued{served: served, target: uint32(c.index + int64(c.horizons[horizon]))}
	for i, v := range [rowWidth]float64{model, c.last, c.yesterday(c.horizons[horizon]), lower, upper} {
		forecast.row[i] = numeric.ToHalf(v - served)
	}
	c.scores[horizon].open = append(c.scores[horizon].open, forecast)
}

// Last returns the last value, or NaN before the first.
func (c *Card) Last() float64 { return c.last }

func (c *Card) yesterday(ahead int) float64 {
	return numeric.Or(c.day.at(c.index+int64(ahead)), c.last)
}

// Scores returns the coverage and skill at the tracked horizon nearest to ahead, or NaNs.
func (c *Card) Scores(ahead int) (coverage, skill float64) {
	g := &c.scores[c.horizons.Nearest(ahead)]
	if g.count < leastScored {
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
	horizon := c.horizons.Nearest(ahead)
	g := &c.scores[horizon]
	// At whole days the two differ only by rounding, but only yesterday is right for the horizons around them.
	alike := g.yesterday < 1.01*g.last || int64(c.horizons[horizon])%c.day.perDay == 0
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
	for i := range c.scores {
		g := &c.scores[i]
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
