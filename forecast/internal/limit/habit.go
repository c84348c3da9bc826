package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// habitDays is on how many days a series must have done a thing for it to be no news.
	habitDays = 3
	// recentDays is how far back a rise that is under way may have started.
	recentDays = 3
	// habitRoom is the share of its daily swing by which a series may pass its
	// usual peak. That allows for a clean-up that comes an hour late.
	habitRoom = 0.07
	// jobShare of the swing within two buckets shows that quick jobs make it.
	jobShare = 0.9
	// A rise is none of those jobs if it keeps up for creepBuckets, gains creepShare
	// of the swing, and is creepMargin times as fast as any that did so before.
	creepBuckets, creepShare, creepMargin = 4, 0.2, 5
)

// habit is what the series has often done within a day, and come back from. It
// is read off the plain history of two weeks, so it outlasts what upsets a
// trend: a gap, a skipped job, a few quiet days.
type habit struct {
	ceiling float64 // the level that such a rise reaches
	swing   float64 // its height; 0 if there is no habit
	// leap is the most of it that comes within leapTime, in seconds.
	leap, leapTime float64
	// creep is the slope of a rise in the last day that kept up for hours as
	// no earlier one did, or 0.
	creep float64
}

// excursion is what the series did in one day.
type excursion struct {
	high, low float64
	swing     float64 // the part of its range that it came back from
	leap      float64 // the largest rise within two buckets
	creep     float64 // the largest rise a bucket that the lows kept up
}

func (h *history) excursion(first, last int) excursion {
	e := excursion{high: h.high[first], low: h.low[first]}
	for i := first + 1; i <= last; i++ {
		e.high, e.low = numeric.Larger(e.high, h.high[i]), min(e.low, h.low[i])
		e.leap = numeric.Larger(e.leap, h.high[i]-h.low[i-1])
		if i < creepBuckets {
			continue
		}
		least := math.Inf(1)
		for j := i; j > i-creepBuckets && least > e.creep; j-- {
			least = min(least, h.low[j]-h.low[j-1])
		}
		e.creep = numeric.Larger(e.creep, least)
	}
	e.swing = e.high - e.low - math.Abs(h.high[last]-h.high[first])
	return e
}

func findHabit(h *history) habit {
	perDay := int(calendar.Day / h.width)
	if perDay < 2 || len(h.high) <= habitDays*perDay {
		return habit{}
	}
	var (
		peaks, swings, leaps [tierBuckets / 2]float64
		creep, earlierCreep  float64
	)
	days, trough := (len(h.high)-1)/perDay, math.Inf(1)
	for age := range days {
		last := len(h.high) - 1 - age*perDay
		e := h.excursion(last-perDay, last)
		peaks[age], swings[age], leaps[age] = e.high, e.swing, e.leap
		if age == 0 {
			creep = e.creep
		}
		if age < recentDays {
			trough = min(trough, e.low)
		} else {
			earlierCreep = max(earlierCreep, e.creep)
		}
	}
	b := habit{swing: often(swings[:days]), leap: often(leaps[:days]), leapTime: 2 * h.width}
	// After a resize the old peaks say nothing, but the height of a rise still does.
	b.ceiling = min(often(peaks[:days]), trough+b.swing)
	jobs := days >= 2*recentDays && b.leap > jobShare*b.swing
	if jobs && creep > creepMargin*earlierCreep && creep*creepBuckets > creepShare*b.swing {
		b.creep = creep / h.width
	}
	return b
}

// often returns the value that habitDays of the days reached. It sorts them.
func often(days []float64) float64 {
	numeric.Sort(days)
	return days[len(days)-habitDays]
}

// explains reports whether a view's rise is no higher and not much faster than the habit.
func (b *habit) explains(view *trend, level, limit float64) bool {
	if view.fewCycles() {
		level = max(level, view.highest)
	} else if view.span >= calendar.Day || b.creeps(view) {
		return false
	}
	room := min(habitRoom*b.swing, (limit-b.ceiling)/3)
	if b.leap > jobShare*b.swing && view.span <= longestJob && view.slope*longestJob > b.swing {
		room = jobRoom(b.swing, limit-b.ceiling)
	}
	return room > 0 && level <= b.ceiling+room && min(view.sureRise(), b.swing) <= 2*b.leap*max(1, view.span/b.leapTime)
}

// creeps reports whether a view shows a runaway that is slower than the series'
// jobs, and so would hide under their peaks.
func (b *habit) creeps(view *trend) bool { return view.slope > b.creep/2 && view.slope < 2*b.creep }
