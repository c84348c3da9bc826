// Package ledger keeps issued forecasts until they come due, so that nothing
// is ever judged on data it was fitted to.
package ledger

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Far horizons are issued less often, which bounds both the entries and the work of a step.
const (
	mostOpen      = 22
	mostEveryStep = 12
)

// Ledger holds the open forecasts of one horizon. Each is a value and a row
// of details. Its schedule follows the step index, so replicas keep the same one.
type Ledger struct {
	ahead, stride int64
	width         int
	values        []float64
	rows          []numeric.Half
	// The last step, and the step whose forecast was for it.
	index       int64
	now, origin cursor
}

// cursor is a step's place in the schedule. Counting it on spares each step many divisions.
type cursor struct {
	phase int64 // steps since the last issue
	slot  int   // of that issue
}

// Stride returns the steps between two forecasts for a horizon.
func Stride(ahead int) int {
	stride := (ahead + mostOpen - 1) / mostOpen
	if ahead > mostEveryStep {
		stride = max(stride, 2)
	}
	return numeric.OffClock(stride)
}

// New returns a Ledger whose entries have width details.
func New(ahead, width int) Ledger {
	stride := Stride(ahead)
	open := (ahead + stride - 1) / stride
	return Ledger{
		ahead: int64(ahead), stride: int64(stride), width: width, index: math.MinInt64,
		values: numeric.Unknowns[float64](open), rows: make([]numeric.Half, open*width),
	}
}

// Stride returns the steps between two issues.
func (l *Ledger) Stride() int { return int(l.stride) }

// Due moves on to a step, closes the forecast for it and returns that, or NaN
// if there is none. It must be called at every step.
func (l *Ledger) Due(index int64) (float64, []numeric.Half) {
	if index == l.index+1 {
		l.advance(&l.now)
		l.advance(&l.origin)
	} else {
		// A whole turn of the ring keeps the origin from being negative.
		l.now, l.origin = l.cursorAt(index), l.cursorAt(index-l.ahead+l.stride*int64(len(l.values)))
	}
	l.index = index
	if l.origin.phase != 0 {
		return math.NaN(), nil
	}
	value := l.values[l.origin.slot]
	l.values[l.origin.slot] = math.NaN()
	return value, l.row(l.origin.slot)
}

// Issuing reports whether a forecast is issued at the step of the last Due.
func (l *Ledger) Issuing() bool { return l.now.phase == 0 }

// Issue records a forecast at a step that is Issuing, and returns its details for the caller to fill.
func (l *Ledger) Issue(value float64) []numeric.Half {
	l.values[l.now.slot] = value
	return l.row(l.now.slot)
}

func (l *Ledger) row(slot int) []numeric.Half { return l.rows[slot*l.width:][:l.width] }

func (l *Ledger) cursorAt(index int64) cursor {
	return cursor{phase: index % l.stride, slot: int(index / l.stride % int64(len(l.values)))}
}

func (l *Ledger) advance(c *cursor) {
	if c.phase++; c.phase < l.stride {
		return
	}
	c.phase = 0
	if c.slot++; c.slot == len(l.values) {
		c.slot = 0
	}
}

// State saves or loads the open forecasts.
func (l *Ledger) State(c *codec.Codec) {
	c.Floats(l.values)
	codec.Words(c, l.rows)
}
