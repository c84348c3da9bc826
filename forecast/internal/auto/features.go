package auto

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/vector"
)

// The sizes of what the network reads.
const (
	OriginFeatures = 72
	TargetFeatures = 2*Experts + Terms - 1 + shapes + 50
	// Terms are corrections, each of which the network gives a gain.
	Terms = 16
)

// A span is read at about this many of its steps.
const mostSpanSamples = 48

// Origin describes the series at its last sample. Like all features, these are
// free of the series' unit, and squashed to about their logarithm.
type Origin [OriginFeatures]float32

// Target describes one forecast. Experts and Terms are in units of Scale, from Centre.
type Target struct {
	Features  [TargetFeatures]float32
	Experts   [Experts]float32
	Terms     [Terms]float32
	Recent    [Experts]float32 // the experts' recent errors, squashed as their lasting ones are
	Surprises [Experts]float32

	Centre, Scale float64 // on the scale of numeric.Root
	Floor, Cap    float64 // in the series' own unit; infinite if there is none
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
	scale, shape, w := m.originScale(), first.leader%shapes, writer{features: o[:]}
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
		r.standing, 16*r.repeats, r.sinceJump/2, r.away, r.spell*r.spell, 500*r.rises, 500*r.falls, m.floor.visits/(1+m.floor.exceeded+m.floor.absent/50), m.cap.visits/(1+m.cap.exceeded+m.cap.absent/50),
		e.plain.logNoise/2, e.daily.logNoise/2, 4*float64(a.coefficients[0]), 4*float64(a.coefficients[1]), 4*float64(a.coefficients[2]),
		4*float64(vector.Dot(a.coefficients[3:], a.coefficients[3:])), e.cycles.Gain(seasonal.Hourly), e.cycles.Gain(seasonal.Short), e.cycles.Gain(seasonal.Long),
		4*r.standing/float64(e.perDay), 4*e.relative(midLevel, seasonal.Kind))
	w.squash()
}

// expect sets what the seasons expect from one step to another: of each, the most.
func (m *Model) expect(from, to int64, most *seasons) (last calendar.Moment) {
	e := &m.experts
	last = e.calendar.At(to)
	e.read(to, last, most)
	if from == to {
		return last
	}
	var s seasons
	for index, stride := from, 1+(to-from)/mostSpanSamples; index < to; index += stride {
		e.read(index, e.calendar.At(index), &s)
		raise(most.expected[:], s.expected[:])
		raise(most.swings.Each[:], s.swings.Each[:])
		raise(most.swings.Spreads[:], s.swings.Spreads[:])
		most.similar = numeric.Larger(most.similar, s.similar)
		vector.Raise(most.shapes[:], s.shapes[:])
	}
	return last
}

// raise uses max, since a branch would often be mispredicted.
func raise(most, values []float64) {
	for i, v := range values {
		most[i] = max(most[i], v)
	}
}

// around returns the two ranges whose errors are nearest to a horizon, and how far it lies towards the second.
func (m *Model) around(ahead float64) (near, far *rangeErrors, towards float64) {
	i := 0
	for i+2 < ranges && m.ranges[i+1].ahead() <= ahead && m.ranges[i+2].count > 0 {
		i++
	}
	near, far = &m.ranges[i], &m.ranges[i+1]
	if far.count == 0 {
		return near, near, 0
	}
	return near, far, numeric.Clamp(numeric.Log2(ahead/near.ahead())/numeric.Log2(far.ahead()/near.ahead()), 0, 1)
}

// DescribeTarget describes the highest value from one step after the last
// observed one to another. The two are equal for the value at a single step.
func (m *Model) DescribeTarget(t *Target, from, to int) {
	e, r := &m.experts, &m.recent
	var s seasons
	when := m.expect(m.index+int64(from), m.index+int64(to), &s)
	// After a gap the forecast really looks from the last sample.
	ahead := to + int(m.index-e.index)
	near, far, towards := m.around(float64(ahead))
	between := func(a, b float64) float64 { return a + towards*(b-a) }
	errors := near.lasting
	lasting := errors.flat()
	copy(t.Recent[:], near.recent.flat())
	vector.Blend(lasting, far.lasting.flat(), float32(1-towards), float32(towards))
	vector.Blend(t.Recent[:], far.recent.flat(), float32(1-towards), float32(towards))
	typical := between(near.typical(), far.typical())
	usual := m.scale(float64(min(lasting[near.leader], lasting[far.leader])), typical)
	vector.Squash(t.lasting(), lasting, 0, float32(4/usual))
	vector.Squash(t.Recent[:], t.Recent[:], 0, float32(4/usual))

	m.opine(t, &s, ahead)
	m.surprises.describe(&t.Surprises, &m.ranges[0].start)
	spread := t.centre()
	// The best expert, less the error that it has lately made again and again.
	t.Terms[Terms-2] = t.Experts[far.leader] + float32(far.bias*min(float64(ahead)/far.ahead(), 4))
	// Where good experts disagree, or the series has left its level, that sets the scale.
	// Then a jump or a job looks the same whatever its size.
	excursion := math.Abs(float64(e.offsets[slowLevel][m.ranges[0].start.near]))
	scale := usual + spread + 0.1*numeric.Larger(excursion-4*usual, 0)
	t.Centre, t.Scale = t.Centre+e.last, scale
	t.Floor, t.Cap = m.bounds(&s, usual)
	perScale := float32(1 / scale)
	vector.Blend(t.Experts[:], t.Experts[:], perScale, 0)
	t.Terms[Terms-1] = 1

	vector.Squash(t.Features[:Experts], t.Experts[:], 0, 2)
	copy(t.Features[2*Experts:], t.Surprises[:shapes])
	w := writer{features: t.Features[2*Experts+shapes:], count: Terms - 1}
	// No weight or gain is so exact that it could be trusted with a season that is far out of date.
	const farthestExpert, largestTerm = 24, 6
	vector.Limit(t.Experts[:], farthestExpert)
	for i, term := range t.Terms[:Terms-1] {
		t.Terms[i], w.features[i] = term*perScale, 4*term*perScale
	}
	vector.Limit(t.Terms[:], largestTerm)
	daily, lately, best := e.days.Changes()
	gap := func(s *seasons, upper, lower int) float64 { return float64(s.shapes[upper] - s.shapes[lower]) }
	w.put(t.Centre, scale, r.highs[0], r.lows[0], r.highs[1], r.lows[1], r.highs[2], r.lows[2], r.highs[3], r.lows[3], 0)
	w.put(0, scale/8,
		gap(&s, seasonal.SharpHigh, seasonal.Sharp)+float64(s.shapes[seasonal.Detail]), gap(&s, seasonal.Sharp, seasonal.SharpLow)-float64(s.shapes[seasonal.Detail]),
		gap(&s, seasonal.KindHigh, seasonal.Kind), gap(&s, seasonal.Kind, seasonal.KindLow),
		gap(&s, seasonal.AnalogHigh, seasonal.Analog)+float64(s.shapes[seasonal.Detail]), gap(&s, seasonal.Analog, seasonal.AnalogLow)-float64(s.shapes[seasonal.Detail]),
		gap(&s, seasonal.WeekHigh, seasonal.Week), gap(&s, seasonal.Week, seasonal.WeekLow), float64(s.shapes[seasonal.WeekGap]),
		gap(&e.now, seasonal.KindHigh, seasonal.KindLow), r.spread,
		s.swings.Spreads[seasonal.Hourly], s.swings.Spreads[seasonal.Long], s.swings.Spreads[seasonal.Short],
		daily, lately, best, typical, between(near.recentRoot*near.recentRoot, far.recentRoot*far.recentRoot), 4*m.originScale(), s.monthly,
		(s.expected[seasonal.Kind]-e.now.expected[seasonal.Kind])/4)
	short := e.cycles.Typical() + usual/100
	steps, isKnown := float64(ahead), func(v float32) float64 { return share(numeric.Known(float64(v))) }
	w.put(0, 1,
		scale/usual-1, 4*s.swings.Spreads[seasonal.Hourly]/short, 4*s.swings.Spreads[seasonal.Short]/short, 4*e.now.swings.Spreads[seasonal.Hourly]/short,
		4*gap(&s, seasonal.KindHigh, seasonal.KindLow)/(r.spread+usual/100), 4*gap(&e.now, seasonal.KindHigh, seasonal.KindLow)/(r.spread+usual/100),
		math.Sqrt(steps), 8/steps, float64(to-from), float64(to-from)/steps, 32*steps/float64(e.perDay), min(e.count/steps, 200),
		8*(between(near.rootAbove, far.rootAbove)/between(near.root, far.root)-0.5),
		isKnown(s.shapes[seasonal.Sharp]), isKnown(e.now.shapes[seasonal.Sharp]), isKnown(s.shapes[seasonal.WeekHigh])+isKnown(s.shapes[seasonal.WeekGap]),
		share(when.Weekend()), share(m.resting), share(when.Day != m.today))
	w.squash()
}

// centre takes the experts from their vote by their errors alone, and returns their mean distance from it.
func (t *Target) centre() (spread float64) {
	var weights, distances [Experts]float32
	vector.AddScaled(weights[:], t.lasting(), -LastingPrior)
	vector.AddScaled(weights[:], t.Surprises[:], -SurprisePrior)
	vector.Softmax(weights[:])
	vote := vector.Dot(weights[:], t.Experts[:])
	vector.AddScaled(t.Experts[:], ones[:], -vote)
	vector.ReLU(distances[:], t.Experts[:])
	t.Centre = float64(vote)
	return 2 * float64(vector.Dot(weights[:], distances[:]))
}

var ones = [Experts]float32(slices.Repeat([]float32{1}, Experts))

// bounds returns the floor and the cap that the series sits at. Neither holds
// where a season that is rarer than the visits to it expects more.
func (m *Model) bounds(s *seasons, scale float64) (floor, ceiling float64) {
	const clearErrors = 8
	floor, ceiling = math.Inf(-1), math.Inf(1)
	if m.floor.holds(-m.last) {
		floor = -m.floor.value
	}
	if m.cap.holds(m.last) && s.expected[seasonal.WeekSharp] < numeric.Root(m.cap.value)+clearErrors*scale {
		ceiling = m.cap.value
	}
	return floor, ceiling
}
