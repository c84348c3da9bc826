package anomaly

// The constants that trade missed incidents against false alarms. All are free
// of units. docs/anomalies.md says how they were chosen.
const (
	// How far each gauge must beat its record, as a factor.
	pointMargin  = 1.3
	ratioMargin  = 1.5
	valueMargin  = 1.08
	shortMargin  = 1.3
	slotMargin   = 1.5
	longMargin   = 1.3
	driftMargin  = 1.5
	jitterMargin = 1.4
	lullMargin   = 1.5

	// No record counts as less than these multiples of the noise.
	pointFloor   = 3.0
	valueFloor   = 2.0
	averageFloor = 3.0
	// The least readings of the gauges that have no unit.
	ratioFloor = 0.5
	lullFloor  = 0.7
	// ratioPad, a multiple of the noise, keeps low counts out of the ratio gauge.
	ratioPad = 2.0
	// valueGate is the share of the band's edge that a record value must reach.
	valueGate = 0.25
	// leastShare of the level is the smallest deviation that counts, and
	// youngShare the same on the first day, when the daily swing is unknown.
	leastShare = 0.01
	youngShare = 0.4
	// countSlack is how many events on top of none are never abnormal.
	countSlack = 3.0
	// youthSamples widens the margins while a record rests on few samples.
	youthSamples = 15.0

	// recordFade is what is left of a record after a block.
	recordFade = 0.97
	// habitCount is how many like incidents make the next one ordinary.
	habitCount = 4.0
	// holdShare is the part of a threshold that keeps a raised flag up.
	holdShare = 0.6
	// holdHours is how long an incident may last, for each point of its score.
	holdHours = 2.0

	// Time constants, in steps or in seconds.
	shortSteps    = 4.0
	longSteps     = 16.0
	jitterSteps   = 24.0
	followSeconds = 7200.0
	driftSeconds  = 14400.0
	blockSteps    = 96.0
	earlyBlocks   = 1.0
	offClip       = 3.0
	calmSteps     = 8.0
	hourShare     = 1.0
	hourNoise     = 1.0
)
