// Package burst flags a rise that no forecast foresaw, and overestimates where it is going.
package burst

import (
	"math"

	"github.com/promcast/promcast/internal/codec"
)

// Steps is how far ahead the bands reach that a Detector is given.
const Steps = 5

// Band is the forecast for one step: its 0.1, 0.5 and 0.9 quantiles, or NaN if there is none.
type Band struct {
	Lower, Median, Upper float64
}

// Detector follows one series.
type Detector struct{}

// New returns a Detector that has seen nothing.
func New() *Detector { return &Detector{} }

// Observe takes every step once, in order, and reports whether it is part of a
// burst. The value is finite, or NaN in a gap.
func (d *Detector) Observe(_ float64) bool { return false }

// Issue follows each Observe, with the bands for the next steps.
func (d *Detector) Issue(_ *[Steps]Band) {}

// Overestimate returns the load to provision for over that many steps of a burst.
func (d *Detector) Overestimate(_ int) float64 { return math.NaN() }

// State saves or loads all that was learnt.
func (d *Detector) State(_ *codec.Codec) {}
