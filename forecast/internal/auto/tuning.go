package auto

// Memories are in steps where they name no unit.
const (
	fastMemory = 4.0
	midMemory  = 24.0
	slowHours  = 8.0
	longDays   = 3.0
	levelClip  = 2.0

	sharpness     = 3.0 // weights go by the inverse error to the power 2^sharpness
	errorDays     = 2.0
	errorHorizons = 6.0
	leastError    = 200.0
	errorClip     = 8.0

	ridgeReach   = 60.0
	ridgeDays    = 3.0
	leastRidge   = 1000.0
	ridgePenalty = 0.05
	ridgePrior   = 30.0
	ridgeFloor   = 0.5

	cycleLevel = 60.0
	gainMemory = 1000.0
	damping    = 0.9
	trendNoise = 0.01
	noiseRate  = 0.02
	ridgeShared = 0.3
	ridgeLever = 0.1
)
