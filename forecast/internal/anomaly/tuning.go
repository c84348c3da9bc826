package anomaly

// The constants that trade missed incidents against false alarms. All are free
// of units. docs/anomalies.md says how they were chosen.
const (
	// How far each gauge must beat its record, as a factor.
	pointMargin  = 1.5
	ratioMargin  = 1.75
	valueMargin  = 1.1
	slotMargin   = 1.5
	shortMargin  = 1.5
	longMargin   = 1.3
	driftMargin  = 1.75
	jitterMargin = 1.5
	lullMargin   = 1.5

	// No record counts as less than these multiples of the noise.
	pointFloor = 3.0
	valueFloor = 2.0
	shortFloor = 2.0
	slowFloor  = 0.6
	// The least records of the gauges that have no unit.
	ratioFloor = 0.33
	lullFloor  = 0.45
	// ratioPad, a multiple of the noise, keeps low counts out of the ratio gauge.
	ratioPad = 2.0
	// valueGate is the share of the point threshold that a record value must reach.
	valueGate = 0.25
	// commonMargin is the room on top of what is common at an hour of the day.
	commonMargin = 1.5

	// The smallest deviation that counts is leastShare of the level plus
	// swingShare of the mean daily swing. On the first day, when the swing is
	// unknown, it is youngShare of the level.
	leastShare = 0.01
	swingShare = 0.4
	youngShare = 0.4
	// countSlack is how many events on top of none are never abnormal.
	countSlack = 3.0
	// youthSamples widens the margins while a record rests on few samples.
	youthSamples = 15.0

	// recordFade is the share of a record that is gone when it is forgotten.
	recordFade = 0.25
	// loneFactor is how far a record may stand above the third highest.
	loneFactor = 2.0
	// habitCount is how many like incidents make the next one ordinary.
	habitCount = 3.0
	// holdShare is the part of a threshold that keeps a raised flag up.
	holdShare = 0.75
	// holdHours is how long an incident may last, for each point of its score.
	holdHours = 1.5

	// Time constants, in steps or in seconds.
	shortSteps    = 4.0
	longSteps     = 24.0
	jitterSteps   = 24.0
	followSeconds = 7200.0
	driftSeconds  = 14400.0
)
