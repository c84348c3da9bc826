package bands

// Memories are in steps where they name no unit.
const (
	fastMemory     = 5.0
	midMemory      = 40.0
	slowDays       = 3.0
	leastSlow      = 300.0
	recentHorizons = 2.0 // the memory of an anchor's recent error, in its own horizons
	leastRecent    = 12.0
	profileDays    = 7.0
	shapeDays      = 7.0
	leastShape     = 1000.0
	shapePrior     = 8.0
	learningRate   = 0.015
	farLearning    = 0.5 // how fast the rate falls with the overlap of open forecasts
	priorPull      = 0.02
	ratioFloor     = 0.1
	widening       = 0.3 // the power of the horizon by which an untried band grows

	priorLast     = 0.03
	priorFast     = 0.15
	priorMid      = 0.25
	priorRecent   = 0.2
	priorTarget   = 0.5
	priorOrigin   = -0.15
	priorDoubt    = 0.25
	priorOpposite = 0.05
	priorLevel    = 0.1
	priorFade     = 0.25 // the power of the horizon by which the latest errors lose their say
	ratioCeiling = 50.0
	peakShare = 1.0
	stakePower = 0.25
	shapeStake = 0.5
	normScale = 10.0
)
