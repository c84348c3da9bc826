package auto

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/vector"
)

// A span is read at about this many of its steps.
const mostSpanSamples = 48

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

// horizon lies between the two ranges whose errors are nearest to it.
type horizon struct {
	ahead, span int // in steps; the span is 0 for a single step
	near, far   *rangeErrors
	towards     float64
	growth      [3]float64 // estimates of the growth that the shapes leave out
}

func (h *horizon) between(near, far float64) float64 { return near + h.towards*(far-near) }

func (h *horizon) typical() float64 { return h.between(h.near.typical(), h.far.typical()) }

func (m *Model) horizon(from, to int) horizon {
	// After a gap the forecast really looks from the last sample.
	h := horizon{ahead: to + int(m.index-m.experts.index), span: to - from}
	i, ahead := 0, float64(h.ahead)
	for i+2 < ranges && m.ranges[i+1].ahead() <= ahead && m.ranges[i+2].count > 0 {
		i++
	}
	if h.near, h.far = &m.ranges[i], &m.ranges[i+1]; h.far.count == 0 {
		h.far = h.near
	} else {
		h.towards = numeric.Clamp(numeric.Log2(ahead/h.near.ahead())/numeric.Log2(h.far.ahead()/h.near.ahead()), 0, 1)
	}
	return h
}

// DescribeTarget describes the highest value from one step after the last
// observed one to another. The two are equal for the value at a single step.
func (m *Model) DescribeTarget(t *Target, from, to int) {
	var s seasons
	when, h := m.expect(m.index+int64(from), m.index+int64(to), &s), m.horizon(from, to)
	// The shapes carry growth only through the first day.
	h.growth = m.experts.growthOver(float64(m.experts.days.Unseen(when)))
	m.describeErrors(t, &h)
	m.describeExperts(t, &s, &h)
	t.higherDays = float64(s.shapes[seasonal.SharpHigh])
	t.record = max(m.recent.highs[len(rangeRates)], s.expected[seasonal.WeekSharp], s.expected[seasonal.Analog])
	t.Floor, t.Cap = m.bounds(&s, t.usual)

	copy(t.Features[2*Experts:], t.LargeErrors[:shapes])
	w := writer{features: t.Features[2*Experts+shapes:], count: Terms - 1}
	for i, term := range t.Terms[:Terms-1] {
		w.features[i] = 4 * term
	}
	m.describeSpreads(&w, t, &s, &h)
	m.describeHorizon(&w, &s, &h, when)
	w.squash()
	// No weight or gain is so exact that it could be trusted with a season that is far out of date.
	const farthestExpert, largestTerm = 24, 6
	vector.Limit(t.Experts[:], farthestExpert)
	vector.Limit(t.Terms[:], largestTerm)
}

func (m *Model) describeErrors(t *Target, h *horizon) {
	lasting := t.lasting()
	copy(lasting, h.near.lasting.flat())
	copy(t.Recent[:], h.near.recent.flat())
	vector.Blend(lasting, h.far.lasting.flat(), float32(1-h.towards), float32(h.towards))
	vector.Blend(t.Recent[:], h.far.recent.flat(), float32(1-h.towards), float32(h.towards))
	t.usual = m.scale(float64(min(lasting[h.near.best], lasting[h.far.best])), h.typical())
	vector.Squash(lasting, lasting, 0, float32(4/t.usual))
	vector.Squash(t.Recent[:], t.Recent[:], 0, float32(4/t.usual))
	m.largeErrors.describe(&t.LargeErrors, &m.ranges[0].start)
}

// describeExperts also sets the centre, the scale and the terms.
func (m *Model) describeExperts(t *Target, s *seasons, h *horizon) {
	m.setExperts(t, s, h.ahead)
	spread := t.centre()
	// The best expert, less the error that it has lately made again and again.
	t.Terms[Terms-2] = t.Experts[h.far.best] + float32(h.far.bias*min(float64(h.ahead)/h.far.ahead(), 4))
	// The growth on which all estimates agree.
	growth := numeric.Clamp(0, slices.Min(h.growth[:]), slices.Max(h.growth[:]))
	t.Terms[Terms-3] = float32(growth)
	// Where good experts disagree, or the series grows or has left its level, that sets the scale.
	// Then a jump or a job looks the same whatever its size.
	excursion := math.Abs(float64(m.experts.offsets[slowLevel][m.ranges[0].start.near]))
	t.Centre, t.Scale = t.Centre+m.experts.last, t.usual+spread+0.3*math.Abs(growth)+0.1*numeric.Larger(excursion-4*t.usual, 0)
	vector.Blend(t.Experts[:], t.Experts[:], float32(1/t.Scale), 0)
	vector.Blend(t.Terms[:], t.Terms[:], float32(1/t.Scale), 0)
	t.Terms[Terms-1] = 1
	vector.Squash(t.Features[:Experts], t.Experts[:], 0, 2)
}

// gap is how far one shape lies above another.
func (s *seasons) gap(upper, lower int) float64 { return float64(s.shapes[upper] - s.shapes[lower]) }

// describeSpreads says how far the series has ranged, and how much earlier days, cycles and errors have differed.
func (m *Model) describeSpreads(w *writer, t *Target, s *seasons, h *horizon) {
	r, now, near, far := &m.recent, &m.experts.now, h.near, h.far
	w.put(t.Centre, t.Scale, r.highs[0], r.lows[0], r.highs[1], r.lows[1], r.highs[2], r.lows[2], r.highs[3], r.lows[3], 0)

	detail, spreads := float64(s.shapes[seasonal.Detail]), &s.swings.Spreads
	kind, kindNow := s.gap(seasonal.KindHigh, seasonal.KindLow), now.gap(seasonal.KindHigh, seasonal.KindLow)
	daily, lately, best := m.experts.days.Changes()
	w.put(0, t.Scale/8,
		s.gap(seasonal.SharpHigh, seasonal.Sharp)+detail, s.gap(seasonal.Sharp, seasonal.SharpLow)-detail,
		s.gap(seasonal.KindHigh, seasonal.Kind), s.gap(seasonal.Kind, seasonal.KindLow),
		s.gap(seasonal.AnalogHigh, seasonal.Analog)+detail, s.gap(seasonal.Analog, seasonal.AnalogLow)-detail,
		s.gap(seasonal.WeekHigh, seasonal.Week), s.gap(seasonal.Week, seasonal.WeekLow), float64(s.shapes[seasonal.WeekGap]),
		kindNow, r.spread, spreads[seasonal.Hourly], spreads[seasonal.Long], spreads[seasonal.Short], daily, lately, best,
		h.typical(), h.between(near.recentRoot*near.recentRoot, far.recentRoot*far.recentRoot), 4*m.originScale(),
		s.monthly, (s.expected[seasonal.Kind]-now.expected[seasonal.Kind])/4)

	ofCycles, ofDays := m.experts.cycles.Typical()+t.usual/100, r.spread+t.usual/100
	w.put(0, 1,
		2*h.between(near.low, far.low)/t.usual, 2*h.between(near.high, far.high)/t.usual, 4*h.between(near.middle, far.middle)/t.usual,
		t.Scale/t.usual-1,
		4*spreads[seasonal.Hourly]/ofCycles, 4*spreads[seasonal.Short]/ofCycles, 4*now.swings.Spreads[seasonal.Hourly]/ofCycles,
		4*kind/ofDays, 4*kindNow/ofDays, 4*far.bias/(far.typical()+t.usual/100), 4*(far.typical()-near.typical())/t.usual)

	// What both of the last two weeks had beyond other days, as they do at a weekly job.
	weekly, doubt := s.gap(seasonal.WeekSharp, seasonal.Sharp), math.Abs(float64(s.shapes[seasonal.WeekGap]))/2
	agreed := max(weekly-doubt, 0) + min(weekly+doubt, 0)
	w.put(0, 1, 4*agreed/t.Scale, agreed/(doubt+t.usual))

	w.put(0, t.Scale/2, h.growth[:]...)
}

// describeHorizon says how far ahead the target is, and what is known of its day.
func (m *Model) describeHorizon(w *writer, s *seasons, h *horizon, when calendar.Moment) {
	e, steps, span := &m.experts, float64(h.ahead), float64(h.span)
	knows := func(s *seasons, shape int) float64 { return share(numeric.Known(float64(s.shapes[shape]))) }
	w.put(0, 1,
		math.Sqrt(steps), 8/steps, span, span/steps, 32*steps/float64(e.perDay), min(e.count/steps, 200),
		8*(h.between(h.near.rootAbove, h.far.rootAbove)/h.between(h.near.root, h.far.root)-0.5),
		knows(s, seasonal.Sharp), knows(&e.now, seasonal.Sharp), knows(s, seasonal.WeekHigh)+knows(s, seasonal.WeekGap),
		share(when.Weekend()), share(m.resting), share(when.Day != m.today))
}

// centre takes the experts from their mean, weighted by their errors alone, and returns their mean distance from it.
func (t *Target) centre() (spread float64) {
	var weights, distances [Experts]float32
	vector.AddScaled(weights[:], t.lasting(), -LastingPrior)
	vector.AddScaled(weights[:], t.LargeErrors[:], -LargeErrorPrior)
	vector.Softmax(weights[:])
	mean := vector.Dot(weights[:], t.Experts[:])
	vector.AddScaled(t.Experts[:], ones[:], -mean)
	vector.ReLU(distances[:], t.Experts[:])
	t.Centre = float64(mean)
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
