// Package spec holds the default and the valid range of each setting that both
// forecast.Config and the configuration file have.
//
// A check's error says what the value must be. The caller adds the setting's
// name and its value, as the user wrote them.
package spec

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// The defaults.
const (
	DefaultModel          = "auto"
	DefaultHorizon        = time.Hour
	DefaultLeadTime       = 5 * time.Minute
	DefaultDemandQuantile = 0.9
	DefaultSensitivity    = 1
)

// DefaultStaleAfter returns the age of the last sample at which a series is stale.
func DefaultStaleAfter(step time.Duration) time.Duration { return max(5*time.Minute, 3*step) }

// The limits. docs/configuration.md states them.
const (
	MostAheadDays  = 31
	MostAheadSteps = 100_000
	MostHolidays   = 10_000
	MostExcluded   = 1_000 // ranges
	MostAccepted   = 1_000 // changes
	MostEvents     = 1_000

	LeastFactor = 1e-6 // of an event
	MostFactor  = 1e6
)

const day = 24 * time.Hour

func require(holds bool, otherwise string) error {
	if holds {
		return nil
	}
	return errors.New(otherwise)
}

// Step checks the time between samples.
func Step(step time.Duration) error {
	return require(time.Second <= step && step <= day && step%time.Second == 0, "must be whole seconds, from 1s to 1d")
}

// Ahead checks a horizon or a lead time.
func Ahead(ahead, step time.Duration) error {
	if ahead <= 0 || ahead > min(MostAheadDays*day, MostAheadSteps*step) {
		return fmt.Errorf("must be positive, at most %dd, and at most %d steps", MostAheadDays, MostAheadSteps)
	}
	return nil
}

// StaleAfter checks the age at which a series is stale.
func StaleAfter(age, step time.Duration) error {
	return require(age >= step, "must be at least the step of "+step.String())
}

// Quantile checks the level of a band or of demand.
func Quantile(level float64) error {
	return require(0 < level && level < 1, "must be a number between 0 and 1, such as 0.95")
}

// Deviation checks the least absolute or relative distance that is an anomaly.
func Deviation(distance float64) error {
	return require(0 <= distance && distance < math.Inf(1), "must be a finite number of at least 0")
}

// Sensitivity checks the anomaly detector's sensitivity.
func Sensitivity(sensitivity float64) error {
	return require(0.1 <= sensitivity && sensitivity <= 10, "must be a number from 0.1 to 10")
}

// Limit checks the value whose crossing is foreseen.
func Limit(value float64) error {
	return require(math.Abs(value) < math.Inf(1), "must be a finite number")
}

// Factor checks the size of an event.
func Factor(factor float64) error {
	return require(LeastFactor <= factor && factor <= MostFactor, "must be a factor above 0, from 0.000001 to 1000000")
}

// EventRange checks the times of an event.
func EventRange(start, end time.Time) error {
	if start.Unix() < 0 || end.Year() > 9999 {
		return errors.New("must lie in the years from 1970 to 9999")
	}
	return Range(start, end)
}

// Range checks a range of time.
func Range(start, end time.Time) error {
	return require(end.After(start), "must end after it starts")
}
