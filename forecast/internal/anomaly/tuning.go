package anomaly

// The constants that trade missed incidents against false alarms. All are free
// of the series' unit. docs/anomalies.md says how they were chosen.
const (
	// How far each gauge must beat its record, as a factor.
	pointMargin  = 1.5
	ratioMargin  = 1.75
	valueMargin  = 1.13
	slotMargin   = 1.5
	shortMargin  = 1.5
	longMargin   = 1.25
	driftMargin  = 1.8
	jitterMargin = 1.25
	lullMargin   = 1.35

	// No record counts as less than these multiples of the noise.
	pointFloor = 3.0
	valueFloor = 2.0
	shortFloor = 2.0
	slowFloor  = 0.5
	// The least records of the gauges that have no unit.
	ratioFloor  = 0.33
	jitterFloor = 1.0
	lullFloor   = 0.5
	// wanderShare of the usual distance from earlier days is the least record of a deviation.
	wanderShare = 2.5
	// widthShare of the range of earlier days is the least record of the slow gauges.
	widthShare = 0.4
	// weekdayShare of the daily swing is the least record of drift in the first week.
	weekdayShare = 0.4
	// leastLeft of what the quietest earlier day had is the lowest that the usual range reaches.
	leastLeft = 0.25
	// commonMargin is the room on top of what is common at an hour of the day.
	commonMargin = 1.25
	// ratioNoise is the least drop that the ratio gauge reads, as a multiple of the noise,
	// and partialNoise the same for a drop that leaves more than a tenth.
	ratioNoise, partialNoise = 3.0, 4.5
	// jitterClip is the most that one step counts for in the jitter gauge.
	jitterClip = 6.0
	// driftClip is the same for the long and drift gauges, where earlier days did the like.
	driftClip = 4.0

	// A record value is abnormal only if valuePart of its height was unforeseen,
	// and it is valueNoise times the noise from what was expected or else passes
	// its threshold by the factor plainRecord.
	valuePart   = 0.25
	valueNoise  = 4.5
	plainRecord = 1.25

	// The smallest deviation that counts is leastShare of the level, or youngShare
	// on the first day, when the daily swing is unknown. To that is added
	// swingShare of the mean swing or peakShare of the present one, up to
	// mostSwing of the expected value.
	leastShare = 0.01
	youngShare = 0.4
	swingShare = 0.4
	peakShare  = 0.15
	mostSwing  = 0.12
	// youngSpreads bounds youngShare, as a multiple of how far the series has strayed.
	youngSpreads = 100.0
	// countSlack is how many events on top of none are never abnormal.
	countSlack = 3.0
	// byOneMargin is the least quick deviation of a count that moves by ones: one
	// more or fewer is news only if it lasts.
	byOneMargin = 1.25
	// countSigmas is how many Poisson deviations a count may fall by chance.
	countSigmas = 3.5
	// fewEvents is how near a count comes to zero if it may reach it by chance.
	fewEvents = 5.0
	// silentEvents is how many must fail to come for none to be an outage.
	silentEvents = 20.0
	// countSkew is how many events are added for the long upper tail of a count.
	countSkew = 2.0
	// youthSamples widens the margins while a record rests on few samples.
	youthSamples = 12.0

	// recordFade is the share of a record that is gone when it is forgotten.
	recordFade = 0.15
	// driftDays is how many days before today set no record of drift.
	driftDays = 3
	// loneFactor is how far a record may stand above the third highest.
	loneFactor = 2.0
	// habitCount incidents within habitRange of each other make their like ordinary.
	habitCount = 3.0
	habitRange = 3.0

	// holdShare is the part of a threshold that keeps a raised flag up.
	holdShare = 0.75
	// An incident may last holdHours for each point of its score, and a whole day
	// if it moved the level by the share fullHold.
	holdHours = 1.5
	fullHold  = 0.7

	// Time constants, in steps or in seconds.
	shortSteps    = 4.0
	longSteps     = 16.0
	jitterSteps   = 24.0
	followSeconds = 3600.0
	driftSeconds  = 14400.0
)
