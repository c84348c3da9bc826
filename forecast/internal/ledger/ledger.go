// Package ledger keeps issued forecasts until they come due, so that nothing
// is ever judged on data it was fitted to.
package ledger

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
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
}

// New returns a Ledger whose entries have width details.
func New(ahead, width int) Ledger {
	stride := (ahead + mostOpen - 1) / mostOpen
	if ahead > mostEveryStep {
		stride = max(stride, 2)
	}
	// A stride that shares a factor with the clock would see only some phases of a season.
	for stride > 3 && (stride%2 == 0 || stride%3 == 0 || stride%5 == 0) {
		stride++
	}
	open := (ahead + stride - 1) / stride
	return Ledger{int64(ahead), int64(stride), width, numeric.Unknowns[float64](open), make([]numeric.Half, open*width)}
}

// Stride returns the steps between two issues.
func (l *Ledger) Stride() int { return int(l.stride) }

// Issuing reports whether a forecast is issued at this step.
func (l *Ledger) Issuing(index int64) bool { return l.stride == 1 || index%l.stride == 0 }

// Issue records a forecast at a step that is Issuing, after that step's Due,
// and returns its details for the caller to fill.
func (l *Ledger) Issue(index int64, value float64) []numeric.Half {
	slot := l.slot(index)
	l.values[slot] = value
	return l.rows[slot*l.width:][:l.width]
}

// Due closes the forecast for this step and returns it, or NaN if there is
// none. It must be called at every step.
func (l *Ledger) Due(index int64) (float64, []numeric.Half) {
	origin := index - l.ahead
	if origin < 0 || !l.Issuing(origin) {
		return math.NaN(), nil
	}
	slot := l.slot(origin)
	value := l.values[slot]
	l.values[slot] = math.NaN()
	return value, l.rows[slot*l.width:][:l.width]
}

func (l *Ledger) slot(origin int64) int { return int(origin / l.stride % int64(len(l.values))) }

// State saves or loads the open forecasts.
func (l *Ledger) State(c *codec.Codec) {
	c.Floats(l.values)
	codec.Words(c, l.rows)
}
