package auto

// Memories are in steps where they name no unit, and clips in typical errors.
const (
	fastMemory = 4.0
	midMemory  = 24.0
	slowDays   = 0.33
	leastSlow  = 72.0
	longDays   = 3.0
	leastLong  = 240.0
	lineShare  = 1.0 // of the slow memory
	levelClip  = 1.2

	errorDays     = 2.0
	errorHorizons = 6.0
	leastError    = 200.0
	errorClip     = 8.0
	quickShare    = 0.03 // of the memory of errors
	quickWeight   = 0.15

	ridgeReach   = 60.0
	ridgeDays    = 2.0
	leastRidge   = 1000.0
	ridgePenalty = 0.02
	ridgePrior   = 15.0
	ridgeShared  = 0.3
	ridgeFloor   = 0.5
	ridgeLever   = 0.02
	cueClip      = 2.0

	cycleLevel  = 60.0
	hourCycles  = 50.0
	foundCycles = 50.0
	gainMemory  = 2500.0

	damping      = 0.9
	trendNoise   = 0.01 // relative to the level's
	noiseRate    = 0.02
	ridgeRange   = 20.0
	moodMemory   = 3.0
	moodCalm     = 6.0
	moodShrink   = 0.02
	gainEarly    = 0.4
	weekMood     = 1.0
	surpriseMood = 1.0
)
