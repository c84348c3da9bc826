package demand

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
)

// The bands.Levels that an order chooses among: from the median to 0.975.
const lowestLevel, levelCount = bands.Middle, 6

// Levels within this much risk of the best share the choice, so that an order does not jump.
const nearlyBest = 0.05

// order chooses the quantile of the peak that has the least sum of risk and
// cost, and returns it with its value. The risk is the chance that the peak is
// higher. The cost is price for each mean load that is ordered. So it takes a
// high quantile where the band is narrow, and none far out in a long tail.
func (c *Check) order(peak *bands.Band, load, price float64) (value, quantile float64) {
	var sums [levelCount]float64
	least := math.Inf(1)
	for i := range sums {
		above := max(peak.Median+peak.Offsets[lowestLevel+i]-load, 0)
		sums[i] = 1 - float64(c.coverage.held[i]) + price*above/(c.meanLoad+math.SmallestNonzeroFloat32)
		least = min(least, sums[i])
	}
	var shares float64
	for i, sum := range sums {
		share := max(1-(sum-least)/nearlyBest, 0)
		quantile, shares = quantile+share*float64(c.coverage.held[i]), shares+share
	}
	quantile /= shares
	return peak.Quantile(c.coverage.level(quantile)), quantile
}

// Order returns the peak to provision for, and the quantile that it is.
func (c *Check) Order(peak *bands.Band, load float64) (value, quantile float64) {
	if c.fixed != 0 {
		return peak.Quantile(c.coverage.level(c.fixed)), c.fixed
	}
	return c.order(peak, load, c.price)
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
