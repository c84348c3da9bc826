package guard

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// After quietSeconds and quietSteps at zero, a demand under negligibleShare of the peak is none.
	quietSeconds, quietSteps, negligibleShare = 900, 3, 0.01
	// A run of zeros is unusual once it has outlasted a day, and the longest before it, by this factor.
	unusualRun = 1.25
)

// Idleness keeps what is left in a model's memory from waking an idle workload.
type Idleness struct {
	quiet, day int64 // in steps

	since   int64 // the first step of the present run of zeros
	zeroRun int64 // its steps up to the last sample; 0 if that was not zero
	longest int64 // of the earlier runs
	active  bool  // a value was not zero
}

// NewIdleness returns an Idleness that has seen nothing.
func NewIdleness(cal *calendar.Calendar) Idleness {
	return Idleness{quiet: int64(max(cal.Steps(quietSeconds), quietSteps)), day: int64(cal.Steps(calendar.Day))}
}

// Observe takes the samples in order.
func (i *Idleness) Observe(index int64, value float64) {
	switch {
	case value == 0:
		if i.zeroRun == 0 {
			i.since = index
		}
		i.zeroRun = index - i.since + 1
	case numeric.Known(value):
		// The wait for the first request says nothing of the pauses between them.
		if i.active {
			i.longest = max(i.longest, i.zeroRun)
		}
		i.zeroRun, i.active = 0, true
	}
}

// Idle reports whether the series is at zero, and a demand is no reason to leave it.
func (i *Idleness) Idle(demand, peak float64) bool {
	return i.zeroRun >= i.quiet &&
		(!i.active || demand < negligibleShare*peak || float64(i.zeroRun) > unusualRun*float64(max(i.day, i.longest)))
}

// State saves or loads all that was learnt.
func (i *Idleness) State(c *codec.Codec) {
	c.Int64(&i.since)
	c.Int64(&i.zeroRun)
	c.Int64(&i.longest)
	c.Bool(&i.active)
}
