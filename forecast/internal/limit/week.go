package limit

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	// fewestPairs of peaks a week apart show a weekly pattern.
	fewestPairs = 4
	// quietSpreads is how far a quiet day's peak lies under the others, in
	// interquartile ranges of the change over a week.
	quietSpreads = 1.5
)

// liftQuietDays raises the peaks of days that are low every week to the height
// of the rest. A weekend would otherwise drown the slope in scatter.
func (o *envelope) liftQuietDays() {
	points := o.points()
	var buffer, heights [mostPeaks]float64
	rises := buffer[:0]
	for _, p := range points {
		if i := o.peakNear(p.time - calendar.Week); i >= 0 {
			rises = append(rises, p.level-points[i].level)
		}
	}
	if len(rises) < fewestPairs {
		return
	}
	weekly := summarise(rises)
	for i, p := range points {
		heights[i] = p.level - weekly.median*(p.time-points[0].time)/calendar.Week
	}
	buffer = heights
	usual := summarise(buffer[:len(points)]).median
	for i, p := range points {
		sameWeekday := o.peakNear(p.time - calendar.Week)
		if sameWeekday < 0 {
			sameWeekday = o.peakNear(p.time + calendar.Week)
		}
		if sameWeekday >= 0 && usual-max(heights[i], heights[sameWeekday]) > quietSpreads*weekly.spread {
			points[i].level += usual - (heights[i]+heights[sameWeekday])/2
		}
	}
}

// peakNear returns the index of a peak within hours of a time, or -1.
func (o *envelope) peakNear(time float64) int {
	return slices.IndexFunc(o.points(), func(p point) bool { return math.Abs(p.time-time) < calendar.Day/3 })
}
