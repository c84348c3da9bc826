// Package limit says how long a series has until it crosses a limit.
package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/codec"
)

// TimeLeft is in seconds: 0 past the limit, +Inf with no crossing in sight, NaN if unknown.
type TimeLeft struct {
	Likely, Earliest, Latest float64
}

// Tracker follows one series. Its state stays valid when the limit's value changes.
type Tracker struct{}

// New returns a Tracker for a limit that the series must stay under, or over if below is set.
func New(_ *calendar.Calendar, _ float64, _ bool) *Tracker { return &Tracker{} }

// Observe takes every step once, in order. The value is finite, or NaN in a
// gap. A step that is not to be learnt from still counts as the present level.
func (t *Tracker) Observe(_ int64, _ float64, _ bool) TimeLeft {
	return TimeLeft{math.NaN(), math.NaN(), math.NaN()}
}

// State saves or loads all that was learnt.
func (t *Tracker) State(_ *codec.Codec) {}
