// Package anomaly says what is normal for a series now, and flags what is not.
package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/codec"
)

// Settings are the user's choices. None of them changes the shape of the state.
type Settings struct {
	Up, Down     bool
	MinDeviation float64
	Sensitivity  float64
}

// Verdict is the finding for one step; NaN is unknown.
type Verdict struct {
	Expected, Lower, Upper float64
	Score                  float64
	Abnormal               bool
}

// Detector judges one series.
type Detector struct{}

// New returns a Detector that has seen nothing.
func New(_ *calendar.Calendar, _ Settings) *Detector { return &Detector{} }

// Observe takes every step once, in order. The value is finite, or NaN in a
// gap. A step that is not to be learnt from is still judged.
func (d *Detector) Observe(_ int64, _ float64, _ bool) Verdict {
	return Verdict{Expected: math.NaN(), Lower: math.NaN(), Upper: math.NaN(), Score: math.NaN()}
}

// State saves or loads all that was learnt.
func (d *Detector) State(_ *codec.Codec) {}
