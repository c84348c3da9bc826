package completeness

import (
	"github.com/promcast/promcast/ingest/internal/lineage"
)

// gap is a stretch in which a raw series has no samples.
type gap struct {
	series *Raw
	// before and after are the samples around it, or -1.
	before, after int
	// from and to are their times, and marked is that of the stale marker in between. The last two may be never.
	from, to, marked int64
	// interval and overdueAfter are those of the series before it.
	interval, overdueAfter int64
	weight                 float64
	// up is the series of that name of its target; it may have no samples.
	up Raw
	// arrived is when samples were last seen to come after their step was read, and lagging is set while that is recent.
	arrived int64
	lagging bool
}

// findGaps appends the gaps of a series that can bear on windows ending from first to last.
func findGaps(gaps []gap, r *Raw, in *lineage.Input, first, last int64) []gap {
	window, times := in.Window.Milliseconds(), r.Times
	add := func(before, after int) {
		g := gap{series: r, before: before, after: after, from: times[before], to: never, marked: never}
		next := last
		if after >= 0 {
			g.to, next = times[after], times[after]
		}
		if next <= first-window {
			return
		}
		if before+1 < len(times) && r.isStaleMarker(before+1) {
			g.marked = times[before+1]
		}
		if g.interval, g.overdueAfter = r.scrapeInterval(before, in.Window); g.marked != never || g.overdueAfter > 0 && next-g.from > g.overdueAfter {
			g.weight = r.weight(before, in.Counter)
			gaps = append(gaps, g)
		}
	}
	// Only an interval that is longer than one of the last two needs a closer look.
	before, previous, shortest := -1, int64(0), int64(0)
	for i, t := range times {
		if r.isStaleMarker(i) {
			continue
		}
		if before < 0 {
			if t > first-window {
				gaps = appendStart(gaps, r, in, i)
			}
		} else {
			interval := t - times[before]
			if before != i-1 || interval > shortest+shortest/10 {
				add(before, i)
			}
			previous, shortest = interval, min(interval, previous)
		}
		before = i
	}
	if before >= 0 && (before != len(times)-1 || last-times[before] > shortest) {
		add(before, -1)
	}
	return gaps
}

// appendStart adds the time before a counter's first sample, if it had long been counting by then.
func appendStart(gaps []gap, r *Raw, in *lineage.Input, i int) []gap {
	if in.Use != lineage.Change || !in.Counter || i+1 == len(r.Times) || r.isStaleMarker(i+1) {
		return gaps
	}
	g := gap{series: r, before: -1, after: i, from: -never, to: r.Times[i], marked: never, weight: r.weight(i+1, true)}
	g.interval = r.Times[i+1] - g.to
	g.overdueAfter = g.interval + g.interval/10
	if g.weight == leastWeight || r.Values[i]/g.weight < float64((in.Window+Margin).Milliseconds()) {
		return gaps
	}
	return append(gaps, g)
}

// cause is the evidence for a loss.
type cause uint8

const (
	// silent series have stopped with no marker, and nothing says why.
	silent cause = iota
	// stillScraped ones have stopped while their target is still scraped.
	stillScraped
	// unscraped ones have stopped together with their target's up, or it is 0.
	unscraped
	// resumed ones are back, but the window reaches into the gap.
	resumed
	// firstSeen ones are old counters whose samples begin within the window.
	firstSeen
)

var silenceCauses = [...]cause{unknown: silent, scraped: stillScraped, overdue: unscraped}

// loss is what raw series lack at one step, for one cause and since one step.
type loss struct {
	onset int64
	cause cause
	// weight is that of the series, and missing the part of it that the window lacks.
	weight, missing float64
	series          int
	// established is a time by which they and their peers had all begun.
	established int64
	// late input may still arrive, lagging input is known to, and repeated input stands in the value with an old sample.
	late, lagging, repeated bool
}

// lossAt returns what the window that ends at t lacks through the gap. Its onset is not yet rounded to a step.
func (g *gap) lossAt(t int64, in *lineage.Input) (l loss, ok bool) {
	var share float64
	if t < g.to {
		l, share = g.openLoss(t, in)
	} else {
		l, share = g.closedLoss(t, in)
	}
	l.weight, l.missing, l.series = g.weight, g.weight*min(share, 1), 1
	l.established = g.series.Times[0] + g.overdueAfter
	return l, share > 0
}

// openLoss is for a window that ends in the gap.
func (g *gap) openLoss(t int64, in *lineage.Input) (loss, float64) {
	if g.before < 0 {
		return loss{}, 0
	}
	l := loss{onset: g.marked}
	if g.overdueAfter > 0 && in.Use == lineage.Instant {
		// A value that is one sample old is as good as any.
		l.onset = min(l.onset, g.from+2*g.overdueAfter+1)
	} else if g.overdueAfter > 0 {
		l.onset = min(l.onset, g.from+g.overdueAfter+1)
	}
	age, window := t-g.from, in.Window.Milliseconds()
	if t < l.onset || age > longLimit {
		return l, 0
	}
	switch state := g.target(t); {
	case state == down && (t < g.marked || g.target(g.marked) == down):
		l.cause = unscraped
	case state == removed, t >= g.marked:
		return l, 0
	default:
		l.cause = silenceCauses[state]
		l.late = g.to == never && g.marked == never && in.Offset.Milliseconds() < mediumLimit
		l.lagging, l.repeated = l.late && g.lagging, in.Use == lineage.Instant && age < window
	}
	switch {
	case l.cause != unscraped && age > mediumLimit+window:
		return l, 0
	case in.Use == lineage.Instant, in.Use == lineage.Change && age+g.interval >= window:
		return l, 1
	}
	return l, float64(age-g.interval/2) / float64(window)
}

// closedLoss is for a window that ends after the gap.
func (g *gap) closedLoss(t int64, in *lineage.Input) (loss, float64) {
	window, r := in.Window.Milliseconds(), g.series
	if g.overdueAfter == 0 || g.marked != never && g.target(g.marked) != down {
		return loss{}, 0
	}
	empty := g.to - max(t-window, g.from)
	if in.Use == lineage.Total && window <= mediumLimit {
		return loss{onset: g.to, cause: resumed}, float64(empty-g.interval) / float64(window)
	}
	if in.Use != lineage.Change || t-window < g.from || empty <= g.overdueAfter {
		return loss{}, 0
	}
	l := loss{onset: max(g.to, g.from+window), cause: resumed}
	alone := r.at(t) == g.after
	if g.before < 0 {
		if l.cause, l.onset = firstSeen, r.Times[g.after+1]; alone {
			return l, 0
		}
	} else if in.Counter {
		// A counter that stood still or started again meanwhile lacks only what it has counted.
		empty = int64(min(float64(empty), r.growth(g.before, g.after)/g.weight))
	}
	switch {
	case alone:
		return l, 1
	case empty <= g.overdueAfter:
		return l, 0
	}
	return l, float64(empty-g.interval/2) / float64(window)
}
