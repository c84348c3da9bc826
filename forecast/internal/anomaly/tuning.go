package anomaly

// The constants that trade missed incidents against false alarms. All are free
// of units. docs/anomalies.md says how they were chosen.
const (
	// How far each gauge must beat its record, as a factor.
	pointMargin  = 1.25
	ratioMargin  = 1.5
	shortMargin  = 1.5
	slotMargin   = 1.5
	longMargin   = 1.5
	driftMargin  = 2.0
	jitterMargin = 1.5
	valueMargin  = 1.1

	// youthSamples widens the margins while a record rests on few samples.
	youthSamples = 30.0
	// holdShare is the part of a threshold that keeps a raised flag up.
	holdShare = 0.6
	// habitCount is how many like incidents make the next one ordinary.
	habitCount = 3.0
	// leastShare is the smallest deviation that counts, as a share of the level.
	leastShare = 0.01
	// countSlack is how many counts above the expected value are never abnormal.
	countSlack = 3.5

	// Time constants, in steps or in seconds.
	shortSteps    = 4.0
	longSteps     = 16.0
	jitterSteps   = 24.0
	followSeconds = 7200.0
	driftSeconds  = 14400.0
	blockSteps    = 96.0
)
