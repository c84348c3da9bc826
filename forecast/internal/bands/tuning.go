package bands

// Memories are in steps where they name no unit.
const (
	fastMemory     = 5.0
	midMemory      = 40.0
	driftMemory    = 4.0
	slowDays       = 3.0
	slowHorizons   = 4.0
	leastSlow      = 300.0
	peakMemory     = 1.0 // in slow memories
	peakShare      = 1.0
	recentHorizons = 2.0
	leastRecent    = 12.0
	profileDays    = 7.0
	profilePrior   = 3.0 // in samples
	shapeDays      = 7.0
	leastShape     = 1000.0
	shapePrior     = 40.0 // in samples
	priorWidth     = 1.3
	shortRange     = 60.0
	longRange      = 0.5 // in slow memories
	recordRange    = 10.0
	rangeMargin    = 0.01
	pastRange      = 0.35
	rangeAttack    = 0.5
	rangeUnit      = 4.0 // in usual errors

	learningRate = 0.008
	farLearning  = 0.5 // the power of the overlap of open forecasts by which the rate falls
	normScale    = 10.0
	priorPull    = 0.05
	priorFade    = 0.25 // the power of the horizon by which the latest errors lose their say
	ratioFloor   = 0.1
	ratioCeiling = 50.0
	widening     = 0.3 // the power of the horizon by which an untried band grows
)

// The prior power of each sign, above the median and below it.
const (
	upLast     = 0.04
	upFast     = 0.1
	upMid      = 0.18
	upDrift    = 0.0
	upOrigin   = -0.17
	upRecent   = 0.14
	upTarget   = 0.48
	upAbove    = 0.25
	upBelow    = 0.03
	upLevel    = 0.0
	upHigh     = 0.03
	upLow      = 0.03
	upLongHigh = -0.02
	upLongLow  = -0.02
	upMove     = -0.03

	downLast     = 0.04
	downFast     = 0.1
	downMid      = 0.18
	downDrift    = 0.05
	downOrigin   = -0.17
	downRecent   = 0.14
	downTarget   = 0.48
	downAbove    = 0.01
	downBelow    = 0.25
	downLevel    = 0.05
	downHigh     = 0.0
	downLow      = 0.03
	downLongHigh = 0.0
	downLongLow  = 0.08
	downMove     = 0.03
)
