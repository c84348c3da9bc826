package bands

// Memories are in steps where they name no unit.
const (
	fastMemory     = 3.5
	midMemory      = 30.0
	driftMemory    = 3.5
	slowDays       = 3.0
	slowHorizons   = 3.5
	leastSlow      = 250.0
	peakMemory     = 1.5 // in slow memories
	peakRoom       = 1.3
	earlyFade      = 3.0 // how much sooner than in a plain mean the errors from before the seasons fade
	recentHorizons = 1.5
	leastRecent    = 16.0
	profileDays    = 4.0
	profileHours   = 100.0
	profilePrior   = 2.0 // in samples
	shapeDays      = 7.0
	leastShape     = 800.0
	shapePrior     = 80.0 // in samples
	priorWidth     = 1.3
	shortRange     = 75.0
	longRange      = 0.8 // in slow memories
	recordRange    = 10.0
	rangeMargin    = 0.01
	pastRange      = 0.35
	trendRoom      = 3.0
	rangeAttack    = 0.5
	rangeUnit      = 3.0 // in usual errors

	shockErrors  = 12.0 // the least shock, in usual errors
	shockNovelty = 0.7  // and as a share of the largest error in memory
	shockOdds    = 0.1  // the chance of lasting at which a band reaches all the way

	learningRate = 0.0075
	farLearning  = 0.45 // the power of the overlap of open forecasts by which the rate falls
	normScale    = 10.0
	priorPull    = 0.05
	priorFade    = 0.25 // the power of the horizon by which the latest errors lose their weight
	widening     = 0.3  // the power of the horizon by which an untried band grows
)

// The prior exponent of each feature, above the median and below it.
const (
	upLast     = 0.05
	upFast     = 0.12
	upMid      = 0.15
	upDrift    = -0.01
	upOrigin   = -0.2
	upRecent   = 0.17
	upTarget   = 0.5
	upMinute   = 0.6
	upLevel    = -0.04
	upHigh     = 0.08
	upLow      = 0.05
	upLongHigh = -0.02
	upLongLow  = 0.02
	upMove     = -0.02

	downLast     = 0.03
	downFast     = 0.14
	downMid      = 0.19
	downDrift    = 0.07
	downOrigin   = -0.22
	downRecent   = 0.16
	downTarget   = 0.44
	downMinute   = 0.4
	downLevel    = 0.04
	downHigh     = 0.01
	downLow      = 0.05
	downLongHigh = -0.03
	downLongLow  = 0.1
	downMove     = 0.05
)
