package ledger

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// anchorSeconds are the horizons that people ask for.
var anchorSeconds = [...]int{
	15, 60, 300, 900, 1800, calendar.Hour, 3 * calendar.Hour, 6 * calendar.Hour, 12 * calendar.Hour,
	calendar.Day, 2 * calendar.Day, 4 * calendar.Day, calendar.Week, 2 * calendar.Week, 4 * calendar.Week,
}

// LeastBlended is the nearest horizon that is interpolated. Nearer ones, which
// every step asks for, go by the anchor below alone.
const LeastBlended = 8

// Anchors are the horizons, in steps and ascending, at which forecasts are
// issued and judged. What is learnt there is interpolated for the others.
type Anchors []int

// NewAnchors returns the anchors up to the first that covers reach.
func NewAnchors(cal *calendar.Calendar, reach int) Anchors {
	anchors := Anchors{1, 2}
	for _, seconds := range anchorSeconds {
		last := anchors[len(anchors)-1]
		// Short steps have more anchors to pay for, and do without two that lie close to their neighbours.
		spare := cal.Step() < 300 && (seconds == 1800 || seconds == 6*calendar.Hour)
		if steps := cal.Steps(seconds); last < reach && 2*steps >= 3*last && !spare {
			anchors = append(anchors, steps)
		}
	}
	return anchors
}

// Around returns the anchor at or below a horizon, and how far, from 0 to 1 on
// a log scale, the horizon lies towards the next one.
func (a Anchors) Around(ahead int) (below int, towards float64) {
	for below+1 < len(a) && a[below+1] <= ahead {
		below++
	}
	if a[below] >= ahead || ahead < LeastBlended || below+1 == len(a) {
		return below, 0
	}
	return below, numeric.Log2(float64(ahead)/float64(a[below])) / numeric.Log2(float64(a[below+1])/float64(a[below]))
}

// Nearest returns the anchor that is closest to a horizon.
func (a Anchors) Nearest(ahead int) int {
	below, towards := a.Around(ahead)
	if towards > 0.5 {
		return below + 1
	}
	return below
}
