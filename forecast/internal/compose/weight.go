package compose

const (
	// A competing forecast has no weight until this many have come due.
	leastScored = 30
	// tiny keeps an average from fading to zero, and to subnormal numbers, which are slow.
	tiny = 1e-60
)

// sharpen turns how many times smaller a competitor's error is into its relative
// weight. The power is 16, so that a weak one has next to none.
func sharpen(gain float64) float64 {
	const mostGain = 10
	gain = min(gain, mostGain)
	for range 4 {
		gain *= gain
	}
	return gain
}
