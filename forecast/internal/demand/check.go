// Package demand finds out whether scaling by a series' forecast beats scaling
// by its live load at equal cost, and which quantiles of the peak pay.
//
// Now and then it runs a trial. Each candidate orders capacity, and is charged
// for it. A lead time later, the load shows which of them were overloaded. A
// candidate that costs more than live load is first scaled down to the same cost.
package demand

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The autoscaler of a trial is a stock HPA at a target of 80%.
const (
	headroom      = 1 / 0.8
	tolerance     = 0.1
	windowSeconds = 300 // for which it keeps its largest order
)

const (
	// Trials are this far apart, or this many steps if that is less.
	trialSeconds, trialSteps = 1800, 31
	// Averages remember a week, but no fewer trials than leastMemory.
	leastMemory = 300
	// A candidate whose cost has risen over this share of the memory is charged the higher cost.
	recentShare = 0.05
	// An HPA keeps a replica however low the load is, which costs this share of the busy load.
	// If idling were free, waking ahead of a short job would never pay.
	idleCost = 0.15
	// The first trials only learn the costs.
	leastTrials = 20.0
	// Prices share the choice while their overloads are within this many standard errors.
	tieErrors = 1.2
	// The forecast may have this many overloads more than live load. Beyond that its
	// weight falls, and reaches 0 at clearLoss standard errors.
	tolerated, clearLoss = 0.5, 0.6
)

// prices are those to choose from; see order. Their geometric mean serves until trials have chosen.
var prices = [...]float64{2.4, 1.1, 0.5, 0.22, 0.1}

// The candidates are each of the prices, and then these.
const (
	inUse = len(prices) + iota // what was served, by which a fixed quantile is scored
	live
	candidates
)

// Reach looks a third past the lead time: a demand stands until the next step,
// and an autoscaler takes a while to read it.
func Reach(lead int) int { return lead + (lead+2)/3 }

// Verdict is what the trials have shown.
type Verdict struct {
	// Weight is how far to go from live load to the Order, from 0 to 1.
	Weight float64
	// Gain is the share of live load's overloads that the Order has avoided at
	// equal cost, from -1 to 1. It is NaN during the first trials.
	Gain float64
}

// Check follows one series.
type Check struct {
	fixed                       float64 // the user's quantile, or 0
	lead, reach, window, period int64   // in steps
	memory                      float64 // in trials

	samples, meanLoad, meanSquare float64
	trials                        float64
	costs, overloads              [candidates]float64 // means over trials
	recentCosts                   [candidates]float64
	coverage                      coverage
	verdict                       Verdict
	price                         float64

	// The open trial.
	start   int64 // the first step of its period
	open    bool
	highest float64             // the load of the present window
	orders  [candidates]float64 // live load's shrinks as its autoscaler scales down
	misses  [candidates]float64
	scored  float64 // steps
}

// New returns a Check that has seen nothing. A fixed quantile other than 0 is
// used whatever the trials show.
func New(cal *calendar.Calendar, lead int, fixed float64) *Check {
	window := cal.Steps(windowSeconds)
	period := max(min(trialSteps, cal.Steps(trialSeconds)), window+Reach(lead))
	// A period that shares a factor with the clock would see only some phases of a season.
	for period%2 == 0 || period%3 == 0 || period%5 == 0 || period%7 == 0 {
		period++
	}
	c := &Check{
		fixed: fixed, lead: int64(lead), reach: int64(Reach(lead)), window: int64(window), period: int64(period),
		memory: float64(max(leastMemory, cal.Steps(calendar.Week)/period)),
	}
	c.decide()
	return c
}

// Verdict returns the present one.
func (c *Check) Verdict() Verdict { return c.verdict }

// Observe takes every step once; the value is NaN if it is not to be learnt. It
// reports whether a trial is due, for which the caller may call Begin.
func (c *Check) Observe(index int64, value float64) (due bool) {
	// The schedule follows the step index, so replicas keep the same one.
	if index-c.start >= c.period {
		c.start, c.open, c.highest = index-index%c.period, false, 0
	}
	age, sampled := index-c.start-(c.window-1), numeric.Known(value)
	if sampled {
		c.samples++
		rate := numeric.Rate(c.samples, c.memory*float64(c.period))
		c.meanLoad += rate * (math.Abs(value) - c.meanLoad)
		c.meanSquare += rate * (value*value - c.meanSquare)
		c.highest = max(c.highest, value)
	}
	if c.open {
		c.follow(age, value)
	}
	return sampled && age == 0
}

// Begin opens a trial, given the forecast of the peak.
func (c *Check) Begin(peak *bands.Band) {
	if !numeric.Known(peak.Median) {
		return
	}
	for i, price := range prices {
		c.orders[i], _ = c.order(peak, price)
	}
	c.orders[inUse], _ = c.Order(peak)
	c.orders[live] = c.highest
	least := max(c.highest, idleCost*c.busyLoad())
	for i, order := range c.orders {
		cost := max(order, least)
		c.costs[i] += numeric.Rate(c.trials+1, c.memory) * (cost - c.costs[i])
		// One trial just before a daily job must not pass for a lasting rise.
		cost = min(cost, least+c.meanLoad)
		c.recentCosts[i] += numeric.Rate(c.trials+1, recentShare*c.memory) * (cost - c.recentCosts[i])
	}
	c.coverage.begin(peak)
	c.open, c.highest, c.misses, c.scored = true, 0, [candidates]float64{}, 0
}

// busyLoad is the mean load, weighted by the load. For a job on an idle service it is the job's height.
func (c *Check) busyLoad() float64 { return c.meanSquare / (c.meanLoad + math.SmallestNonzeroFloat32) }

// follow takes the step that comes age steps after the orders.
func (c *Check) follow(age int64, value float64) {
	c.coverage.observe(value)
	if age >= c.lead && numeric.Known(value) {
		c.scored++
		for i, order := range c.orders {
			// The HPA's tolerance blurs the point of overload. An idle trial gives NaN.
			capacity := headroom * min(c.costs[live]/c.costs[i], c.recentCosts[live]/c.recentCosts[i]) * max(order, c.orders[live])
			if over := (value/capacity - 1 + tolerance) / (2 * tolerance); over > 0 {
				c.misses[i] += min(over, 1)
			}
		}
	}
	if age%c.window == 0 && numeric.Known(value) {
		c.orders[live], c.highest = min(c.orders[live], c.highest), 0
	}
	if age < c.reach {
		return
	}
	if c.open = false; c.scored > 0 {
		c.trials++
		c.coverage.end(min(c.trials, c.memory), float64(c.reach))
		for i, misses := range c.misses {
			c.overloads[i] += numeric.Rate(c.trials, c.memory) * (misses/c.scored - c.overloads[i])
		}
		c.decide()
	}
}

func (c *Check) decide() {
	c.coverage.tabulate()
	trials := min(c.trials, c.memory)
	ours, theirs := 0.0, c.overloads[live]
	if c.price, ours = c.bestPrice(trials); c.fixed != 0 {
		ours = c.overloads[inUse]
	}
	c.verdict = Verdict{Weight: 1, Gain: math.NaN()}
	if trials <= leastTrials {
		return
	}
	c.verdict.Gain = (theirs - ours) / max(ours, theirs, 1/trials)
	if loss := (ours - theirs - tolerated/trials) / standardError(theirs, trials); c.fixed == 0 {
		c.verdict.Weight = numeric.Clamp(1-loss/clearLoss, 0, 1)
	}
}

// bestPrice averages those with the fewest overloads, so that a close call does not flip it.
func (c *Check) bestPrice(trials float64) (price, overloads float64) {
	least := slices.Min(c.overloads[:len(prices)])
	var logPrice, shares float64
	for i := range prices {
		share := 1.0
		if trials > leastTrials {
			// Where overloads are as good as absent, cost is slack, and the lower prices win a tie.
			slack := float64(i) / (1 + least*trials)
			share = math.Exp(slack + (least-c.overloads[i])/(tieErrors*standardError(least, trials)))
		}
		logPrice, overloads, shares = logPrice+share*math.Log(prices[i]), overloads+share*c.overloads[i], shares+share
	}
	return math.Exp(logPrice / shares), overloads / shares
}

// standardError is that of a share of trials that were overloaded, taken as a Poisson count.
func standardError(share, trials float64) float64 { return math.Sqrt(share*trials+1) / trials }

// State saves or loads all that was learnt. Trials of another lead time are dropped.
func (c *Check) State(state *codec.Codec) {
	lead := c.lead
	state.Int64(&lead)
	state.Float(&c.samples, &c.meanLoad, &c.meanSquare, &c.trials, &c.highest, &c.scored)
	state.Floats(c.costs[:], c.recentCosts[:], c.overloads[:], c.orders[:], c.misses[:])
	c.coverage.state(state)
	state.Index(&c.start)
	state.Bool(&c.open)
	if lead != c.lead {
		c.trials, c.start, c.open = 0, 0, false
	}
	c.decide()
}
