package demand

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
)

// The bands.Levels that an order chooses among: from the median to 0.975.
const lowestLevel, levelCount = bands.Middle, 6

// Levels within this much risk of the best share the choice, so that an order does not jump.
const nearlyBest = 0.05

// A margin is priced in units of the mean load, moved this far towards the forecast.
// So a margin costs about the same at any time, but a large peak can still afford one.
const forecastShare = 0.1

// order chooses the quantile of the peak that has the least sum of risk and
// cost, and returns it with its value. The risk is the chance that the peak is
// higher. The cost is price for each unit of margin. So it takes a high quantile
// where the band is narrow, and none far out in a long tail.
func (c *Check) order(peak *bands.Band, price float64) (value, quantile float64) {
	var sums [levelCount]float64
	least, unit := math.Inf(1), (1-forecastShare)*c.meanLoad+forecastShare*math.Abs(peak.Median)+math.SmallestNonzeroFloat32
	for i := range sums {
		held := float64(c.coverage.held[i])
		sums[i] = 1 - held + price*withTolerance(peak.Offsets[lowestLevel+i], peak.Median, held)/unit
		least = min(least, sums[i])
	}
	var shares float64
	for i, sum := range sums {
		share := max(1-(sum-least)/nearlyBest, 0)
		quantile, shares = quantile+share*float64(c.coverage.held[i]), shares+share
	}
	quantile /= shares
	margin := withTolerance(peak.Quantile(c.coverage.level(quantile))-peak.Median, peak.Median, quantile)
	return peak.Median + min(margin, peak.Offsets[len(peak.Offsets)-1]), quantile
}

// withTolerance widens a quantile's margin over the median. An HPA may have up
// to its tolerance fewer replicas than were ordered, which adds to the forecast's error.
func withTolerance(margin, median, quantile float64) float64 {
	shortfall := tolerance * max(2*quantile-1, 0) * median
	return math.Sqrt(margin*margin + shortfall*shortfall)
}

// Order returns the peak to provision for, and the quantile that it is.
func (c *Check) Order(peak *bands.Band) (value, quantile float64) {
	if c.fixed != 0 {
		return peak.Quantile(c.coverage.level(c.fixed)), c.fixed
	}
	value, quantile = c.order(peak, c.price)
	// The allowance for the tolerance makes it a higher quantile than the one that was chosen.
	return value, max(quantile, c.coverage.quantile(peak.Below(value)))
}

// Bound keeps the estimate of a burst within the mean load of the live one,
// unless the user has fixed the quantile. A margin in proportion to a huge spike
// costs more than it can save.
func (c *Check) Bound(estimate, load float64) float64 {
	if c.fixed != 0 {
		return estimate
	}
	return min(estimate, load+c.meanLoad)
}
