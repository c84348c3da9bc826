package peak

import (
	"math"
	"slices"
)

// These were chosen on other series than those of the published figures.
const (
	// shiftRun outliers in a row, on one side, are a new level.
	shiftRun = 3
	// slopePrior is the weight of a trend with a slope, beside one without.
	slopePrior = 0.1
	// tempering makes up for errors that are not independent.
	tempering = 0.5
	// The last level counts as much as the median of baselineDays, since series tend to return to that.
	baselineDays = 14
	// usualDays are the newest, which give most scenarios their errors and their ceiling.
	usualDays = 28
)

// dynamics are the variances of a local linear trend (Harvey 1989), beside a noise of variance 1.
type dynamics struct{ level, slope, firstSlope float64 }

func allDynamics() (all []dynamics) {
	for _, level := range []float64{0.003, 0.05, 0.5, 5} {
		all = append(all, dynamics{level, 0, 0}, dynamics{level, 0, 1 + level})
	}
	return append(all, dynamics{0.05, 0.001, 1}, dynamics{0.5, 0.1, 1})
}

// trend is one way to follow the daily highs, after the last of them.
type trend struct {
	week         weekly
	level, slope float64
	// gain is how much of an error moves the level, and slopeGain the slope.
	gain, slopeGain float64
	// slopeError is the slope's standard deviation, in those of the errors.
	slopeError float64
	// leastUnit bounds the level that errors are shares of.
	leastUnit float64
	// usual leaves out the shifts of the level and clips the record, which all has.
	usual, all noise
	loss       float64
	ceiling    ceiling
	weight     float64
}

// fitTrend runs a Kalman filter that clips outliers, and starts afresh after a run of them.
// Shifts that keep going one way are growth in steps, and then nothing is an outlier.
func fitTrend(days []day, values, factors []float64, d dynamics) *trend {
	t, netShifts := filter(days, values, factors, d, true)
	if max(netShifts, -netShifts) >= 3 {
		if t, _ = filter(days, values, factors, d, false); d.firstSlope == 0 {
			t.loss = math.Inf(1) // it may be right on most days, but is wrong in the long run
		}
	}
	return t
}

func filter(days []day, values, factors []float64, d dynamics, robust bool) (t *trend, netShifts int) {
	adjusted, changes := make([]float64, len(days)), make([]float64, 0, len(days))
	for i := range days {
		if adjusted[i] = values[i] / factors[i]; i > 0 {
			changes = append(changes, math.Abs(adjusted[i]-adjusted[i-1]))
		}
	}
	t = &trend{level: adjusted[0], leastUnit: quantile(slices.Clone(adjusted), 0.5) / 2}
	clip := math.Inf(1)
	if robust {
		clip = 2 * spread(changes)
	}
	var usual, all, misses []float64
	levelVar, covar, slopeVar, run, shifted := 1.0, 0.0, d.firstSlope, 0, 0
	for i := 1; i < len(days); i++ {
		for range days[i].Day - days[i-1].Day {
			t.level += t.slope
			levelVar, covar, slopeVar = levelVar+2*covar+slopeVar+d.level, covar+slopeVar, slopeVar+d.slope
		}
		miss := adjusted[i] - t.level
		errorVar := levelVar + 1
		standard := miss / max(t.level, t.leastUnit) / math.Sqrt(errorVar)
		usual, all, misses = append(usual, standard), append(all, standard), append(misses, math.Abs(miss)*factors[i])
		switch {
		case miss > clip:
			run = max(run, 0) + 1
		case miss < -clip:
			run = min(run, 0) - 1
		default:
			run = 0
		}
		t.gain, t.slopeGain = levelVar/errorVar, covar/errorVar
		if max(run, -run) == shiftRun {
			shifted, netShifts = i+1-shiftRun, netShifts+run/shiftRun
			t.level = quantile(slices.Clone(adjusted[shifted:i+1]), 0.5) + t.slope
			usual, levelVar, covar, run = usual[:len(usual)-shiftRun], 1, 0, 0
			continue
		}
		miss = min(max(miss, -clip), clip)
		t.level, t.slope = t.level+t.gain*miss, t.slope+t.slopeGain*miss
		levelVar, covar, slopeVar = levelVar*(1-t.gain), covar*(1-t.gain), slopeVar-t.slopeGain*covar
	}
	errorVar := levelVar + 2*covar + slopeVar + d.level + 1
	t.slopeError = math.Sqrt(max(slopeVar, 0) / errorVar)
	if len(usual) < max(len(all)/2, 4) {
		usual = slices.Clone(all)
	}
	t.fitBaseline(days[shifted:], values[shifted:], factors[shifted:])
	t.usual, t.all = newNoise(last(usual, usualDays), math.Sqrt(errorVar), true), newNoise(all, math.Sqrt(errorVar), false)
	worst := 3 * quantile(misses, 0.8)
	for _, miss := range misses {
		t.loss += min(miss, worst)
	}
	t.loss += 1e-9 * t.leastUnit
	t.weight = 1
	if d.firstSlope > 0 {
		t.weight = slopePrior
	}
	return t, netShifts
}

// ceiling is how high the recent days went.
type ceiling struct {
	// gap is from the highest to the third highest.
	highest, gap, days float64
	// hard is set if the series saturates, so that no trend or drift raises the ceiling.
	hard bool
}

// fitBaseline reads the baseline and the ceiling from the days since the last shift, as the slope carries them to the last day.
func (t *trend) fitBaseline(days []day, values, factors []float64) {
	var adjusted, highs []float64
	for i := max(len(days)-usualDays, 0); i < len(days); i++ {
		carried := values[i]/factors[i] + t.slope*float64(days[len(days)-1].Day-days[i].Day)
		adjusted, highs = append(adjusted, carried), append(highs, carried*factors[i])
	}
	t.level = (t.level + quantile(last(adjusted, baselineDays), 0.5)) / 2
	t.ceiling = ceiling{highest: math.Inf(1), days: 1}
	if n := len(highs); n >= LeastDays {
		slices.Sort(highs)
		t.ceiling = ceiling{highest: highs[n-1], gap: highs[n-1] - highs[n-3], days: float64(n)}
		if recent := last(values, usualDays); saturates(recent) {
			t.ceiling = ceiling{highest: slices.Max(recent), days: float64(n), hard: true}
		}
	}
}

// saturates reports whether a series is constant, or keeps coming back to one
// highest value, as a full CPU does. One that climbs in steps never comes back.
func saturates(values []float64) bool {
	highest, lowest := slices.Max(values), slices.Min(values)
	var hits []int
	for i, value := range values {
		if highest-value <= (highest-lowest)/100 {
			hits = append(hits, i)
		}
	}
	span := hits[len(hits)-1] - hits[0] + 1
	return highest == lowest || len(hits) >= 3 && span >= 7 && span > len(hits)
}

// assignWeights gives each trend a weight by its errors, as a tempered Laplace likelihood does, and drops those with next to none.
func assignWeights(trends []*trend, days int) []*trend {
	least, sum := math.Inf(1), 0.0
	for _, t := range trends {
		least = min(least, t.loss)
	}
	for _, t := range trends {
		t.weight *= math.Pow(least/t.loss, tempering*float64(days))
		sum += t.weight
	}
	trends = slices.DeleteFunc(trends, func(t *trend) bool { return t.weight < sum/200 })
	sum = 0
	for _, t := range trends {
		sum += t.weight
	}
	for _, t := range trends {
		t.weight /= sum
	}
	return trends
}
