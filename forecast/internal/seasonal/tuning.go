package seasonal

const (
	shortDays   = 7.0
	kindDays    = 5.0
	weeks       = 4.0
	shortRadius = 2.0 // in slots of five minutes
	longRadius  = 6.0
	detailDays  = 7.0
	longTrim    = 0.25
	shortTrim   = 0.3

	cycleMemory   = 20.0 // in cycles
	cycleClip     = 2.0
	leastPeak     = 0.15
	harmonicShare = 0.85
	switchMargin  = 1.1
)
