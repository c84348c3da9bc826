package seasonal

const (
	recentDays        = 7.0
	recentWorkdays    = 5.0
	recentWeekendDays = 4.0
	recentWeeks       = 4.0
	detailDays        = 7.0
	smoothSeconds     = 600.0 // on each side
	trim              = 0.3   // the share of days left out at each end

	spreadCycles  = 10.0
	cycleClip     = 1.8 // in typical errors
	leastPeak     = 0.15
	harmonicShare = 0.85
	switchMargin  = 1.1
	slowCycles    = 2.5
	slowLevel     = 200.0 // in buckets
	earlyShare    = 0.45
)
