package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// cycleDays is on how many days a series must have made a rise for it to be ordinary.
	cycleDays = 3
	// recentDays is how far back a rise that is under way may have started.
	recentDays = 3
	// cycleMargin is the share of its daily swing by which a series may pass its
	// usual peak. That allows for a clean-up that comes an hour late.
	cycleMargin = 0.07
	// jobShare of the swing within two buckets shows that quick jobs make it.
	jobShare = 0.9
	// A rise is none of those jobs if it keeps up for slowRiseBuckets, gains slowRiseShare
	// of the swing, and is slowRiseMargin times as fast as any that did so before.
	slowRiseBuckets, slowRiseShare, slowRiseMargin = 4, 0.2, 5
)

// dailyCycle is what the series has often done within a day, and come back from. It
// is read off the plain history of two weeks, so it outlasts what upsets a
// trend: a gap, a skipped job, a few quiet days.
type dailyCycle struct {
	ceiling float64 // the level that such a rise reaches
	swing   float64 // its height; 0 if there is no daily cycle
	// quickRise is the most of it that comes within quickRiseTime, in seconds.
	quickRise, quickRiseTime float64
	// slowRise is the slope of a rise in the last day that kept up for hours as
	// no earlier one did, or 0.
	slowRise float64
}

// dayRange sums up one day of the series.
type dayRange struct {
	high, low float64
	swing     float64 // the part of its range that it came back from
	quickRise float64 // the largest rise within two buckets
	slowRise  float64 // the largest rise a bucket that the lows kept up
}

func (h *history) dayRange(first, last int) dayRange {
	e := dayRange{high: h.high[first], low: h.low[first]}
	for i := first + 1; i <= last; i++ {
		e.high, e.low = numeric.Larger(e.high, h.high[i]), min(e.low, h.low[i])
		e.quickRise = numeric.Larger(e.quickRise, h.high[i]-h.low[i-1])
		if i < slowRiseBuckets {
			continue
		}
		least := math.Inf(1)
		for j := i; j > i-slowRiseBuckets && least > e.slowRise; j-- {
			least = min(least, h.low[j]-h.low[j-1])
		}
		e.slowRise = numeric.Larger(e.slowRise, least)
	}
	e.swing = e.high - e.low - math.Abs(h.high[last]-h.high[first])
	return e
}

func findDailyCycle(h *history) dailyCycle {
	perDay := int(calendar.Day / h.width)
	if perDay < 2 || len(h.high) <= cycleDays*perDay {
		return dailyCycle{}
	}
	var (
		peaks, swings, quickRises [tierBuckets / 2]float64
		slowRise, earlierSlowRise float64
	)
	days, trough := (len(h.high)-1)/perDay, math.Inf(1)
	for age := range days {
		last := len(h.high) - 1 - age*perDay
		e := h.dayRange(last-perDay, last)
		peaks[age], swings[age], quickRises[age] = e.high, e.swing, e.quickRise
		if age == 0 {
			slowRise = e.slowRise
		}
		if age < recentDays {
			trough = min(trough, e.low)
		} else {
			earlierSlowRise = max(earlierSlowRise, e.slowRise)
		}
	}
	b := dailyCycle{swing: recurringValue(swings[:days]), quickRise: recurringValue(quickRises[:days]), quickRiseTime: 2 * h.width}
	// After a resize the old peaks say nothing, but the height of a rise still does.
	b.ceiling = min(recurringValue(peaks[:days]), trough+b.swing)
	jobs := days >= 2*recentDays && b.quickRise > jobShare*b.swing
	if jobs && slowRise > slowRiseMargin*earlierSlowRise && slowRise*slowRiseBuckets > slowRiseShare*b.swing {
		b.slowRise = slowRise / h.width
	}
	return b
}

// recurringValue returns the value that cycleDays of the days reached. It sorts them.
func recurringValue(days []float64) float64 {
	numeric.Sort(days)
	return days[len(days)-cycleDays]
}

// explains reports whether a trend's rise is no higher and not much faster than the daily cycle.
func (b *dailyCycle) explains(candidate *trend, level, limit float64) bool {
	if candidate.fewCycles() {
		level = max(level, candidate.highest)
	} else if candidate.span >= calendar.Day || b.matchesSlowRise(candidate) {
		return false
	}
	room := min(cycleMargin*b.swing, (limit-b.ceiling)/3)
	if b.quickRise > jobShare*b.swing && candidate.span <= longestJob && candidate.slope*longestJob > b.swing {
		room = jobMargin(b.swing, limit-b.ceiling)
	}
	return room > 0 && level <= b.ceiling+room && min(candidate.leastRise(), b.swing) <= 2*b.quickRise*max(1, candidate.span/b.quickRiseTime)
}

// matchesSlowRise reports whether a trend shows a runaway that is slower than the series'
// jobs, and so would hide under their peaks.
func (b *dailyCycle) matchesSlowRise(candidate *trend) bool {
	return candidate.slope > b.slowRise/2 && candidate.slope < 2*b.slowRise
}
