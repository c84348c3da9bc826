package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/vector"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	finderWindow = 768
	mostPeriod   = finderWindow / 3
	lagsPerSweep = mostPeriod + 2
)

// Finder is a Cycle that finds its own period, as the best peak of the
// autocorrelation of recent values. It computes a few lags a step, so that no
// step is slower than another.
type Finder struct {
	Cycle
	// Signed square roots, so that one spike does not drown a pattern.
	ring        []float32
	correlation []float32
	filled      int
	lagsPerStep int64
}

// NewFinder returns a Finder that has seen nothing.
func NewFinder(memory float64, lagsPerStep int) *Finder {
	return &Finder{Cycle: NewCycle(mostPeriod, memory), lagsPerStep: int64(lagsPerStep), ring: make([]float32, finderWindow), correlation: make([]float32, lagsPerSweep)}
}

// Add takes the value, free of trend, at every position once; NaN is a gap.
func (f *Finder) Add(position int64, value float64) {
	head := int(position % finderWindow)
	f.ring[head] = 0
	if numeric.Known(value) {
		f.ring[head] = float32(numeric.Root(value))
		f.Cycle.Add(position, value)
	}
	f.filled = min(f.filled+1, finderWindow)
	for turn := range f.lagsPerStep {
		lag := int((position*f.lagsPerStep + turn) % lagsPerSweep)
		if f.correlation[lag] = f.covariance(head, lag); lag < lagsPerSweep-1 {
			continue
		}
		if period := f.choose(); period != f.period {
			f.relearn(position, period)
		}
	}
}

// covariance is the mean product of values that lie lag apart.
func (f *Finder) covariance(head, lag int) float32 {
	if f.filled < 2*lag+8 {
		return 0
	}
	var sum float32
	early, late := (head+1)%finderWindow, (head+1+lag)%finderWindow
	for left := finderWindow - lag; left > 0; {
		run := min(left, finderWindow-early, finderWindow-late)
		sum += vector.Dot(f.ring[early:early+run], f.ring[late:late+run])
		early, late, left = (early+run)%finderWindow, (late+run)%finderWindow, left-run
	}
	return sum / float32(f.filled-lag)
}

// choose returns the shortest period that is nearly as good as the best, and
// keeps the present one unless that is clearly beaten.
func (f *Finder) choose() int {
	var peaks [mostPeriod + 1]float64
	best, trough := 0.0, math.Inf(1)
	for lag := 2; lag <= mostPeriod; lag++ {
		here := float64(f.correlation[lag])
		trough = min(trough, float64(f.correlation[lag-1]))
		if f.correlation[lag] > f.correlation[lag-1] && f.correlation[lag] >= f.correlation[lag+1] {
			peaks[lag] = here - max(trough, 0)
			best = max(best, peaks[lag])
		}
	}
	if best <= leastPeak*float64(f.correlation[0]) || peaks[f.period]*switchMargin >= harmonicShare*best {
		return f.period
	}
	lag := 2
	for peaks[lag] < harmonicShare*best {
		lag++
	}
	return lag
}

func (f *Finder) relearn(position int64, period int) {
	f.Reset(period)
	for at := max(position-int64(f.filled)+1, 0); at <= position; at++ {
		f.Cycle.Add(at, numeric.Square(float64(f.ring[at%finderWindow])))
	}
}

// State saves or loads all that was learnt.
func (f *Finder) State(c *codec.Codec) {
	f.Cycle.State(c)
	c.Floats32(f.ring, f.correlation)
	c.Bounded(&f.filled, finderWindow)
}
