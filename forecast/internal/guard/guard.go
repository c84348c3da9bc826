// Package guard tells a glitch from a real jump, so that no single sample has
// a lasting effect on a model. A sample far outside the range of the last weeks
// is held back until further samples confirm it. docs/models.md has the rules.
package guard

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// A sample is far if it leaves the range by farSizes times the largest size
	// in it, or by farWidths times its width.
	farSizes, farWidths = 10, 100
	// widthSamples is how many samples show the width of the range.
	widthSamples = 30
	// A sample of hugeSizes times the largest size must last longer than
	// glitchSeconds, since rate(x[5m]) repeats a counter's glitch for that long.
	hugeSizes, glitchSeconds, mostGlitchSteps = 1e4, 300, 60
	// No load grows by absurdSizes times to more than absurdValue.
	absurdSizes, absurdValue = 1e6, 1e12

	// Far samples at most episodeSteps apart are one episode.
	episodeSteps = 30
	// periods of a week make up the range, so that it holds a monthly job.
	periods, leastPeriodSteps = 6, 20
)

// Verdict says how far a sample can be trusted.
type Verdict int

// The verdicts.
const (
	Trusted Verdict = iota
	Suspect         // it may be real, but is not to be learnt from yet
	Absurd          // it is not to be acted on either
)

// extent is a range of values. It is empty while low is above high.
type extent struct{ low, high float64 }

var empty = extent{math.Inf(1), math.Inf(-1)}

func (e extent) with(v float64) extent { return extent{min(e.low, v), max(e.high, v)} }

func (e extent) size() float64 { return max(-e.low, e.high, 0) }

// episode is some far samples that came close together.
type episode struct {
	last    int64   // the step of the newest
	level   float64 // its value
	samples int
}

// Guard follows one series.
type Guard struct {
	periodSteps, glitchSteps int

	period  int64
	extents [periods]extent // of the trusted samples; the present period first
	seen    extent          // of them all
	trusted int             // samples, up to widthSamples

	episodes [3]episode // the newest first
	held     bool       // the last sample was not trusted
}

// New returns a Guard that trusts its first sample.
func New(cal *calendar.Calendar) Guard {
	g := Guard{
		periodSteps: max(cal.Steps(calendar.Week), leastPeriodSteps),
		glitchSteps: min(cal.Steps(glitchSeconds)+1, mostGlitchSteps),
		seen:        empty,
	}
	for i := range g.extents {
		g.extents[i] = empty
	}
	return g
}

// Observe judges a sample. Steps come in order, and any may be left out.
func (g *Guard) Observe(index int64, value float64) Verdict {
	if !numeric.Known(value) {
		return Trusted
	}
	verdict := Trusted
	if g.far(g.seen, value) {
		verdict = g.classify(index, value)
	}
	if g.held = verdict != Trusted; !g.held {
		g.trust(index, value)
	}
	return verdict
}

// Peak returns the highest trusted value of the last one to two weeks, or 0 if none was above that.
func (g *Guard) Peak() float64 { return max(g.extents[0].high, g.extents[1].high, 0) }

func (g *Guard) far(seen extent, value float64) bool {
	if seen.low <= value && value <= seen.high || seen == empty {
		return false
	}
	margin := farSizes * seen.size()
	if width := seen.high - seen.low; width > 0 && g.trusted == widthSamples {
		margin = min(margin, farWidths*width)
	}
	// The first negative value would lift the floor of every forecast.
	return value > seen.high+margin || value < seen.low-margin || value < 0 && seen.low >= 0
}

// classify notes a far sample, and trusts it if enough like it came before.
func (g *Guard) classify(index int64, value float64) Verdict {
	like := func(e episode) bool {
		remembered := e.samples > 0 && index-e.last < int64(periods*g.periodSteps)
		return remembered && !g.far(g.seen.with(e.level), value) && !g.far(g.seen.with(value), e.level)
	}
	now := &g.episodes[0]
	if !like(*now) || index-now.last > episodeSteps && !g.held {
		copy(g.episodes[1:], g.episodes[:])
		*now = episode{}
	}
	*now = episode{index, value, now.samples + 1}

	size, usual := math.Abs(value), g.seen.size()
	absurd := size > absurdSizes*usual && size > absurdValue
	huge := absurd || size > hugeSizes*usual && usual > 0
	switch {
	case now.samples > g.glitchSteps:
		return Trusted
	case absurd:
		return Absurd
	case like(g.episodes[1]) && like(g.episodes[2]):
		return Trusted // such as a job that takes one step
	case !huge && (now.samples > 2 || now.samples == 2 && g.held):
		return Trusted
	}
	return Suspect
}

func (g *Guard) trust(index int64, value float64) {
	// Only time with samples ages the range, so that a long gap does not empty it.
	if period := index / int64(g.periodSteps); period != g.period {
		copy(g.extents[1:], g.extents[:])
		g.period, g.extents[0] = period, empty
		g.joinExtents()
	}
	if e := &g.extents[0]; value < e.low || value > e.high {
		*e, g.seen = e.with(value), g.seen.with(value)
	}
	g.trusted = min(g.trusted+1, widthSamples)
}

func (g *Guard) joinExtents() {
	g.seen = empty
	for _, e := range g.extents {
		g.seen = extent{min(g.seen.low, e.low), max(g.seen.high, e.high)}
	}
}

// State saves or loads all that was learnt.
func (g *Guard) State(c *codec.Codec) {
	c.Int64(&g.period)
	for i := range g.extents {
		c.Float(&g.extents[i].low, &g.extents[i].high)
	}
	g.joinExtents()
	c.Bounded(&g.trusted, widthSamples)
	for i := range g.episodes {
		e := &g.episodes[i]
		c.Int64(&e.last)
		c.Float(&e.level)
		c.Int(&e.samples)
	}
	c.Bool(&g.held)
}

// CheckFirstSample takes a series' first samples, from the step first. If the very
// first is far from their median, it returns a new Guard that starts from that
// median, and true: the samples must then be learnt again.
func CheckFirstSample(cal *calendar.Calendar, first int64, values []float64) (Guard, bool) {
	firstValue := values[0]
	numeric.Sort(values)
	g := New(cal)
	g.trust(first, values[len(values)/2])
	return g, g.far(g.seen, firstValue)
}
