package anomaly

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// An incident is over after calmSeconds of calm, within these bounds.
	calmSeconds, fewestCalmSteps, mostCalmSteps = 2400, 3, 8
	// fewestBlockSteps lengthens the memory of records at long steps.
	fewestBlockSteps, longestBlock = 96, 4 * calendar.Day
	// briefSeconds is the longest that a drop lasts and is still a dip, not an outage.
	briefSeconds = 1800
	// How often fresh peaks move towards the records, for quick and for slow gauges.
	settleSteps, slowSettleSteps = 12, 72
	// The fastest that the level of a day and that of the last hours follow a step.
	fastestDayRate, fastestFollow = 0.05, 0.1
)

// pace holds the durations of the method in steps, and its rates per step.
type pace struct {
	day, firstDay, calm, brief, block int
	dayRate, follow, firstFollow      float64
	windows, rates                    dials
}

func newPace(cal *calendar.Calendar) pace {
	step := float64(cal.Step())
	p := pace{
		day:         max(2, cal.Steps(calendar.Day)),
		firstDay:    max(warmUpSamples, cal.Steps(calendar.Day)),
		dayRate:     min(step/calendar.Day, fastestDayRate),
		calm:        min(max(fewestCalmSteps, cal.Steps(calmSeconds)), mostCalmSteps),
		brief:       max(2, cal.Steps(briefSeconds)),
		block:       cal.Steps(min(max(calendar.Day, fewestBlockSteps*cal.Step()), longestBlock)),
		follow:      min(step/followSeconds, fastestFollow),
		firstFollow: numeric.Clamp(2*step/followSeconds, fastestFollow, 0.5),
		windows: dials{
			pointGauge: 1, ratioGauge: 1, valueGauge: 1, slotGauge: max(1, shortestSlot/step),
			shortGauge: shortSteps, longGauge: longSteps, driftGauge: max(driftSeconds/step, longSteps),
			jitterGauge: jitterSteps, lullGauge: jitterSteps,
		},
	}
	for g, window := range p.windows {
		p.rates[g] = 1 / window
	}
	return p
}
