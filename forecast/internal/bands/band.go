package bands

import "github.com/promcast/promcast/forecast/internal/numeric"

// Levels are the quantiles that a Band tabulates.
var Levels = [...]float64{0.001, 0.01, 0.025, 0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.95, 0.975, 0.99, 0.999}

// Middle is the position of the median in Levels.
const Middle = len(Levels) / 2

// Band is the distribution of one forecast. It is filled in place, since a
// step makes several.
type Band struct {
	Median float64
	// Offsets are from the Median to each of the Levels, in ascending order.
	Offsets [len(Levels)]float64
}

// Quantile returns the value at a level. Quantiles never cross.
func (b *Band) Quantile(level Level) float64 {
	low, high := b.Offsets[level.above-1], b.Offsets[level.above]
	return b.Median + numeric.Clamp(low+level.share*(high-low), low, high)
}

// Below is the inverse of Quantile: the chance of at most a value, within the range of the Levels.
func (b *Band) Below(value float64) float64 {
	offset, i := value-b.Median, len(Levels)-1
	for i > 0 && b.Offsets[i-1] > offset {
		i--
	}
	if i == 0 || offset >= b.Offsets[i] {
		return Levels[i]
	}
	return Levels[i-1] + (Levels[i]-Levels[i-1])*(offset-b.Offsets[i-1])/(b.Offsets[i]-b.Offsets[i-1])
}

// Cover raises each quantile to at least that of another Band.
func (b *Band) Cover(other *Band) {
	median := max(b.Median, other.Median)
	for i := range b.Offsets {
		b.Offsets[i] = max(b.Median-median+b.Offsets[i], other.Median-median+other.Offsets[i])
	}
	b.Median = median
}

// Level is a probability in (0, 1), with its place among the Levels.
type Level struct {
	above int
	share float64 // of the way to Levels[above]
}

// NewLevel does once the search that every Band would need.
func NewLevel(probability float64) Level {
	i := 1
	for i < len(Levels)-1 && Levels[i] < probability {
		i++
	}
	return Level{i, numeric.Clamp((probability-Levels[i-1])/(Levels[i]-Levels[i-1]), 0, 1)}
}
