package config

import "time"

const day = 24 * time.Hour

// MaxForecasts bounds the forecasts of all files together.
const MaxForecasts = 10_000

// MaxSeries is the highest max_series.
const MaxSeries = 100_000

// The limits of a configuration. docs/configuration.md states them, and those of package spec.
const (
	maxFileBytes     = 4 << 20
	maxDepth         = 16
	maxNodes         = 1_000_000
	maxProblems      = 20
	maxHistory       = 5 * 365 * day
	maxHistorySteps  = 2_000_000
	maxAge           = 365 * day
	maxHorizons      = 100
	maxQuantiles     = 99
	maxListItems     = 1000
	maxSelectorBytes = 4096
	maxContinued     = 16
	maxShard         = 9999
)
