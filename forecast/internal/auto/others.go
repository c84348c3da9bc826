package auto

import (
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

// The experts that are no pair of a shape and a level.
const (
	lastValue = iota
	plainKalman
	dailyKalman
	straightLine
	autoregressive
	similarDays
	seasonalTrend
	seasonalRatio // a shape, scaled to the present level
)

// start is the sample that forecasts start from.
type start struct {
	last, similar float64
	expected      [shapes]float64
	// The shapes that have lately been best one step ahead, and, among the seasonal ones, far ahead.
	near, far int
	ratio     float64 // of the far shape's moves
}

func (m *Model) begin(s *start) {
	e := &m.experts
	s.last, s.similar, s.expected = e.last, e.now.similar, e.now.expected
	if s.near, s.far = m.ranges[0].best%shapes, m.ranges[ranges-2].best%shapes; s.far == noShape {
		s.far = seasonal.Kind
	}
	s.ratio = 1 + e.relative(shortLevel, s.far)
}

// change is how much more a shape leaves unexplained of the last sample than of the start.
func (s *start) change(e *experts, shape int) float64 {
	return e.residuals[shape] - (s.last - s.expected[shape])
}

// moves sets how far the shape of each other expert moves from the start to a step.
func (s *start) moves(dst *vector.Row, to *seasons) {
	move := func(shape int) float32 { return float32(to.expected[shape] - s.expected[shape]) }
	plain, far := move(noShape), move(s.far)
	*dst = vector.Row{
		plainKalman: plain, dailyKalman: move(seasonal.Kind), straightLine: plain, autoregressive: move(s.near),
		similarDays: float32(to.similar - s.similar), seasonalTrend: far, seasonalRatio: plain + (far-plain)*float32(s.ratio),
	}
}

// others sets what each other expert adds to the move of its shape.
func (m *Model) others(dst *vector.Row, s *start, ahead int) {
	e := &m.experts
	// A trend shows as a steady residual, since the shape is a few days old. The shape itself carries it through the day.
	*dst = vector.Row{
		plainKalman:    float32(e.plain.predict(ahead) - e.residuals[noShape]),
		dailyKalman:    float32(e.daily.predict(ahead) - e.residuals[seasonal.Kind]),
		straightLine:   float32(e.line.predict(ahead) - e.residuals[noShape]),
		autoregressive: float32(m.autoregression.predict(ahead)),
		similarDays:    float32(s.similar - s.last),
		seasonalTrend:  e.offsets[slowLevel][s.far] + float32(e.level(slowLevel, s.far)*float64(ahead)/float64(e.perDay)/shapeAge),
		seasonalRatio:  e.offsets[shortLevel][s.far],
	}
}

// setExperts sets each expert's forecast less the last value, and the terms, in the unit of roots.
func (m *Model) setExperts(t *Target, to *seasons, ahead int) {
	e, s := &m.experts, &m.ranges[0].start
	var moves, others vector.Row
	for shape := range moves {
		moves[shape] = float32(to.expected[shape] - s.expected[shape])
	}
	for level := range levels {
		*(*vector.Row)(t.Experts[level*shapes:]) = moves
	}
	s.moves((*vector.Row)(t.Experts[pairs:]), to)
	m.others(&others, s, ahead)
	vector.AddScaled(t.Experts[:pairs], e.offsets.flat(), 1)
	vector.AddScaled(t.Experts[pairs:], others[:], 1)

	swing := func(cycle int) float32 { return float32(to.swings.Each[cycle] - e.now.swings.Each[cycle]) }
	scaled := func(level, shape int) float32 {
		return (moves[shape] - moves[noShape]) * float32(e.relative(level, shape))
	}
	rise := func(level int) float32 { return e.offsets[level][s.near] - e.offsets[level+1][s.near] }
	t.Terms = [Terms]float32{
		swing(seasonal.Hourly), swing(seasonal.Short), swing(seasonal.Long), to.shapes[seasonal.Detail],
		scaled(fastLevel, s.far), scaled(slowLevel, s.far), scaled(midLevel, seasonal.Week), moves[s.far] - moves[noShape],
		rise(lastLevel), rise(fastLevel), rise(shortLevel), rise(midLevel),
		float32(e.line.predict(ahead) - e.line.predict(0)), float32(m.recent.drift.Value) * float32(min(ahead, mostDrift)),
	}
}

// mostDrift is for how many steps the usual change from one step to the next may go on.
const mostDrift = 200

func (s *start) state(c *codec.Codec) {
	c.Float(&s.last, &s.similar, &s.ratio)
	c.Floats(s.expected[:])
	c.Bounded(&s.near, noShape)
	c.Bounded(&s.far, noShape)
}
