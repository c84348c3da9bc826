package demand

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
)

// The bands.Levels that an order chooses among: from the median to 0.975.
const lowestLevel, levelCount = bands.Middle, 6

// Levels within this much risk of the best share the choice, so that an order does not jump.
const nearlyBest = 0.1

// order chooses the quantile of the peak that has the least sum of risk and
// cost, and returns it with its value. The risk is the chance that the peak is
// higher. The cost is price for each unit of margin. So it takes a high quantile
// where the band is narrow, and none far out in a long tail.
func (c *Check) order(peak *bands.Band, price float64) (value, quantile float64) {
	var sums [levelCount]float64
	// An HPA's tolerance is a share of its replicas, so a margin must grow with the load to count.
	least, unit := math.Inf(1), (c.meanLoad+math.Abs(peak.Median))/2+math.SmallestNonzeroFloat32
	for i := range sums {
		sums[i] = 1 - float64(c.coverage.held[i]) + price*peak.Offsets[lowestLevel+i]/unit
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
func (c *Check) Order(peak *bands.Band) (value, quantile float64) {
	if c.fixed != 0 {
		return peak.Quantile(c.coverage.level(c.fixed)), c.fixed
	}
	return c.order(peak, c.price)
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
