package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
)

const (
	// A daily job may start this much before its usual time.
	earliestSeconds, lookSeconds = 20 * 60, 5 * 60
	// A job rises by this many usual errors. An early start shows as this share of its rise, on the higher days.
	leastJobErrors, leastEarlyShare = 15, 0.1
)

// earlyJob returns the root of the load of a daily job that is due soon after a
// span, if it has started within the span on some recent days. Otherwise it
// returns NaN. A random spike never passes, since the job must come on most days.
func (m *Model) earlyJob(t *Target, to int) float64 {
	e := &m.experts
	now := &e.now
	least := max(leastJobErrors*t.usual, 3*m.recent.spread)
	early := t.higherDays - float64(now.shapes[seasonal.Sharp]-now.shapes[seasonal.Detail])
	if !(early > least) {
		return math.NaN()
	}
	var later seasons
	top, kindTop, stride := math.Inf(-1), math.Inf(-1), e.calendar.Steps(lookSeconds)
	for ahead := to; ahead <= to+max(earliestSeconds/e.calendar.Step(), 1); ahead += stride {
		index := m.index + int64(ahead)
		e.read(index, e.calendar.At(index), &later)
		top, kindTop = max(top, later.expected[seasonal.Sharp]), max(kindTop, later.expected[seasonal.Kind])
	}
	rise := top - now.expected[seasonal.Sharp]
	if rise < least || early < leastEarlyShare*rise || 4*(kindTop-now.expected[seasonal.Kind]) < rise {
		return math.NaN()
	}
	return top + e.level(slowLevel, seasonal.Sharp)
}

// allowForEarlyJob raises a peak's median, and the quantiles above it, to the load of such a job.
// A few minutes a day of waiting for the job cost little beside an overload at its start.
func (m *Model) allowForEarlyJob(a *Prediction, t *Target, to int) {
	if job := m.earlyJob(t, to); numeric.Known(job) {
		for i := bands.Middle; i < len(a.Quantiles); i++ {
			a.Quantiles[i] = max(a.Quantiles[i], float32((job-t.Centre)/t.Scale))
		}
	}
}
