package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/vector"
)

// The sizes of what the network reads.
const (
	OriginFeatures = 72
	TargetFeatures = 2*Experts + Terms - 1 + shapes + 60
	// Terms are corrections, each of which the network gives a gain.
	Terms = 17
)

// Origin describes the series at its last sample. Like all features, these are
// free of the series' unit, and squashed to about their logarithm.
type Origin [OriginFeatures]float32

// Target describes one forecast. Experts and Terms are in units of Scale, from Centre.
type Target struct {
	Features    [TargetFeatures]float32
	Experts     [Experts]float32
	Terms       [Terms]float32
	Recent      [Experts]float32 // the experts' recent errors, squashed as their lasting ones are
	LargeErrors [Experts]float32

	Centre, Scale float64 // on the scale of numeric.Root
	Floor, Cap    float64 // in the series' own unit; infinite if there is none

	usual, higherDays float64 // the best expert's error, and where the higher of recent days lay
	record            float64 // the most that was seen lately, or that a season expects
}

// lasting returns the squashed errors of the experts.
func (t *Target) lasting() []float32 { return t.Features[Experts:][:Experts] }

// writer gathers features group by group, and then squashes them all at once.
type writer struct {
	features []float32
	count    int
}

// put adds the values, less centre, in units of unit.
func (w *writer) put(centre, unit float64, values ...float64) {
	group, perUnit := w.features[w.count:][:len(values)], 1/unit
	for i, v := range values {
		group[i] = float32((v - centre) * perUnit)
	}
	w.count += len(values)
}

func (w *writer) squash() { vector.Squash(w.features[:w.count], w.features, 0, 1) }

// scale is the unit of the features, given the best expert's error. It stays above 0 on a flat series.
func (m *Model) scale(least, typical float64) float64 {
	return 0.75*least + 0.25*typical + 1e-4*m.recent.extent() + 1e-8*math.Abs(m.experts.last) + 1e-24
}

func (m *Model) originScale() float64 {
	first := &m.ranges[0]
	return m.scale(first.least(), first.typical())
}

// DescribeOrigin needs at least one sample.
func (m *Model) DescribeOrigin(o *Origin) {
	e, r, a, first := &m.experts, &m.recent, &m.autoregression, &m.ranges[0]
	scale, shape, w := m.originScale(), first.best%shapes, writer{features: o[:]}
	var past [order]float64 // earlier residuals, less the last
	for age, sum := 0, 0.0; age < order; age++ {
		sum -= float64(a.changes[age])
		past[age] = sum
	}
	level := func(level, shape int) float64 { return float64(e.offsets[level][shape]) }
	w.put(0, scale,
		past[0], past[1], past[2], past[3], past[4], past[5], past[7], past[9], past[13], past[19], past[31],
		level(fastLevel, shape), level(shortLevel, shape), level(midLevel, shape), level(slowLevel, shape), level(noLevel, shape),
		level(shortLevel, noShape), level(midLevel, noShape), level(slowLevel, noShape), level(noLevel, noShape),
		r.misses[0], r.misses[1], 4*e.plain.trend, 4*e.daily.trend, e.last/16, r.extent()/4,
		r.highs[0]-e.last, r.lows[0]-e.last, r.highs[1]-e.last, r.lows[1]-e.last, r.highs[3]-e.last, r.lows[3]-e.last)
	least := func(i int) float64 { return m.ranges[i].least() }
	w.put(0, scale/4,
		math.Abs(r.misses[0]), r.sizes[0], r.sizes[1], r.sizes[2], r.sizes[3], r.sizes[4], first.typical(), a.root*a.root,
		least(1), least(2), least(3), least(4), least(5), r.spread, e.typical(shortLevel, shape), e.typical(midLevel, shape))
	step := float64(e.calendar.Step())
	w.put(0, 1,
		step/20, 4*min(e.count/float64(e.perDay), 30), min(e.count, 4000)/16, r.spacing-1,
		r.unchanged, 16*r.repeats, r.sinceJump/2, r.away, r.excursionLength*r.excursionLength, 500*r.rises, 500*r.falls, m.floor.confidence(), m.cap.confidence(),
		e.plain.logNoise/2, e.daily.logNoise/2, 4*float64(a.coefficients[0]), 4*float64(a.coefficients[1]), 4*float64(a.coefficients[2]),
		4*float64(vector.Dot(a.coefficients[3:], a.coefficients[3:])), e.cycles.Gain(seasonal.Hourly), e.cycles.Gain(seasonal.Short), e.cycles.Gain(seasonal.Long),
		4*r.unchanged/float64(e.perDay), 4*e.relative(midLevel, seasonal.Kind))
	w.squash()
}
