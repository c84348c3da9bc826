package auto

// Memories are in steps where they name no unit, and clips in typical errors.
const (
	fastMemory = 3.0
	midMemory  = 16.0
	slowDays   = 0.27
	leastSlow  = 80.0
	longDays   = 4.0
	leastLong  = 240.0
	lineShare  = 1.0 // of the slow memory
	levelClip  = 1.0

	errorDays     = 1.5
	errorHorizons = 6.0
	leastError    = 180.0
	errorClip     = 8.0
	quickShare    = 0.03 // of the memory of errors
	quickWeight   = 0.15

	ridgeReach   = 60.0
	ridgeDays    = 2.0
	leastRidge   = 800.0
	ridgePenalty = 0.03
	ridgePrior   = 15.0
	ridgeShared  = 0.3
	ridgeFloor   = 0.5
	ridgeLever   = 0.02
	ridgeRange   = 16.0
	ridgeSlack   = 4.0
	cueClip      = 3.0

	cycleLevel  = 65.0
	hourCycles  = 25.0
	foundCycles = 60.0
	gainMemory  = 2500.0
	gainEarly   = 0.4

	damping    = 0.93
	trendNoise = 0.1 // relative to the level's
	noiseRate  = 0.02

	moodMemory = 2.0 // in memories of errors
	moodCalm   = 7.0
	// The shares of the calm errors in a mood's. A weekly job must outweigh a week of them.
	scheduledShrink = 0.001
	surprisedShrink = 0.015
	weekMood        = 0.8
	hasteHours      = 3.0
	hastePenalty    = 0.7
	lastingMood     = 0.3
	hasteEven       = 0.3
)
