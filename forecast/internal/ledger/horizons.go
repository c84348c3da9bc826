package ledger

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// horizonSeconds are the horizons that people ask for.
var horizonSeconds = [...]int{
	15, 60, 300, 900, 1800, calendar.Hour, 3 * calendar.Hour, 6 * calendar.Hour, 12 * calendar.Hour,
	calendar.Day, 2 * calendar.Day, 4 * calendar.Day, calendar.Week, 2 * calendar.Week, 4 * calendar.Week,
}

// LeastBlended is the nearest horizon that is interpolated. Nearer ones, which
// every step asks for, use the tracked horizon below alone.
const LeastBlended = 8

// Horizons are the steps ahead, ascending, at which forecasts are
// issued and judged. What is learnt there is interpolated for the others.
type Horizons []int

// NewHorizons returns the horizons up to the first that covers reach.
func NewHorizons(cal *calendar.Calendar, reach int) Horizons {
	horizons := Horizons{1, 2}
	for _, seconds := range horizonSeconds {
		last := horizons[len(horizons)-1]
		// Short steps have more horizons to pay for, and do without two that lie close to their neighbours.
		spare := cal.Step() < 300 && (seconds == 1800 || seconds == 6*calendar.Hour)
		if steps := cal.Steps(seconds); last < reach && 2*steps >= 3*last && !spare {
			horizons = append(horizons, steps)
		}
	}
	return horizons
}

// Around returns the index of the tracked horizon at or below ahead, and how far, from 0 to 1 on
// a log scale, ahead lies towards the next one.
func (a Horizons) Around(ahead int) (below int, towards float64) {
	for below+1 < len(a) && a[below+1] <= ahead {
		below++
	}
	if a[below] >= ahead || ahead < LeastBlended || below+1 == len(a) {
		return below, 0
	}
	return below, numeric.Log2(float64(ahead)/float64(a[below])) / numeric.Log2(float64(a[below+1])/float64(a[below]))
}

// Nearest returns the index of the tracked horizon that is closest to ahead.
func (a Horizons) Nearest(ahead int) int {
	below, towards := a.Around(ahead)
	if towards > 0.5 {
		return below + 1
	}
	return below
}
