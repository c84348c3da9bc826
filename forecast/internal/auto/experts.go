package auto

import (
	"math"
	"math/bits"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/forecast/internal/vector"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The experts. A seasonal one is a shape, plus how far the series has lately been from it.
const (
	plainLong = iota
	plainTrend
	dailyFast
	daily
	kind
	weekSlow
	weekSharpSlow
	foundSlow

	// The ridge regresses on those from here on.
	lastValue
	plainKalman
	plainFast
	plainMid
	plainSlow
	sharpLast
	sharpMid
	dailyKalman
	dailyRatio
	dailyTrend
	kindFast
	kindSlow
	weekFast
	week
	weekSharpFast
	foundFast
	expertCount
)

// families names each expert's family, which is what users are shown.
var families = [expertCount]string{
	lastValue: "last_value", plainKalman: "kalman", dailyKalman: "kalman", plainTrend: "trend", dailyTrend: "daily",
	plainFast: "level", plainMid: "level", plainSlow: "level", plainLong: "level",
	sharpLast: "daily", sharpMid: "daily", dailyFast: "daily", dailyRatio: "daily", daily: "daily",
	kindFast: "day_kind", kindSlow: "day_kind", kind: "day_kind",
	weekFast: "weekly", weekSlow: "weekly", week: "weekly", weekSharpFast: "weekly", weekSharpSlow: "weekly",
	foundFast: "found_period", foundSlow: "found_period",
}

// The experts that need no day or week, those that need a day, and those that tell days apart.
var (
	plainExperts  = [...]int{lastValue, plainKalman, plainFast, plainMid, plainSlow, plainLong, plainTrend}
	dailyExperts  = [...]int{sharpLast, sharpMid, dailyKalman, dailyFast, dailyRatio, dailyTrend, daily}
	weeklyExperts = [...]int{kindFast, kindSlow, kind, weekFast, weekSlow, week, weekSharpFast, weekSharpSlow}
)

// hasty are the experts that follow the latest few steps.
var hasty = [...]int{lastValue, plainKalman, plainFast, plainMid, plainTrend, sharpLast, sharpMid, dailyKalman, dailyFast, dailyRatio, kindFast, weekFast, weekSharpFast, foundFast}

type opinions [expertCount]float64

var noOpinions = opinions(numeric.Unknowns[float64](expertCount))

// experts holds what they have learnt. All but lastValue and plainLong work on
// the series less its short cycles, which are added back to their forecasts.
type experts struct {
	daily  *seasonal.Daily
	slow   *seasonal.Slow
	cycles cycles

	index           int64
	last            float64
	plain           levels
	long            tracker
	line            line
	kalman, dailyKF kalman
	residuals       [seasonal.Shapes]levels
	slowResiduals   levels
	shapeFast       float64 // the smooth shape, averaged as its residual's fast level is

	perDay                 int
	slowMemory, longMemory float64
}

func newExperts(cal *calendar.Calendar) experts {
	perDay := cal.Steps(calendar.Day)
	return experts{
		daily: seasonal.NewDaily(cal), slow: seasonal.NewSlow(cal), cycles: newCycles(cal), last: math.NaN(), perDay: perDay,
		slowMemory: max(slowDays*float64(perDay), leastSlow), longMemory: max(longDays*float64(perDay), leastLong),
	}
}

// observe returns the change since the last value that the seasons do not explain.
func (e *experts) observe(index int64, value float64, learn bool) float64 {
	e.index = index
	var shapes [seasonal.Shapes]float64
	e.daily.At(index, &shapes)
	adjusted, smooth := value-e.cycles.at(index), shapes[seasonal.Smooth]
	change := adjusted - e.plain.last
	if r := &e.residuals[seasonal.Smooth]; r.count > 0 {
		change = numeric.Or(adjusted-smooth-r.last, change)
	} else if e.plain.count == 0 {
		change = 0
	}
	e.kalman.observe(adjusted)
	e.dailyKF.observe(adjusted - smooth)
	if numeric.Known(value) {
		e.last = value
		e.plain.add(adjusted, e.slowMemory)
		e.long.add(value, e.plain.count, e.longMemory)
		for i, shape := range shapes {
			e.residuals[i].add(adjusted-shape, e.slowMemory)
		}
		e.slowResiduals.add(adjusted-e.slow.At(index), e.slowMemory)
		if numeric.Known(smooth) {
			e.shapeFast += numeric.Rate(e.residuals[seasonal.Smooth].count, fastMemory) * (smooth - e.shapeFast)
		}
	}
	if !learn {
		value, adjusted = math.NaN(), math.NaN()
	}
	e.line.add(adjusted, lineShare*e.slowMemory)
	e.cycles.observe(index, value-numeric.Or(smooth, e.plain.slow.value))
	e.daily.Observe(index, adjusted)
	e.slow.Observe(index, adjusted)
	return change
}

// offsets sets each expert's forecast less the last value, which keeps a constant exact.
// One that cannot say yet repeats the leader, and has its bit set in asleep.
func (e *experts) offsets(ahead, leader int, offsets *byExpert) (asleep uint64) {
	o := noOpinions
	e.opine(ahead, &o)
	asleep = vector.Offsets(offsets[:], o[:], e.last)
	for left := asleep; left != 0; left &= left - 1 {
		offsets[bits.TrailingZeros64(left)] = offsets[leader]
	}
	return asleep
}

// opine leaves out an expert whose season is still unknown.
func (e *experts) opine(ahead int, o *opinions) {
	target := e.index + int64(ahead)
	cycle := e.cycles.at(target)
	o[lastValue], o[plainLong] = e.last, e.long.value
	o[plainKalman], o[plainTrend] = cycle+e.kalman.predict(ahead), numeric.Or(cycle+e.line.predict(ahead), e.last)
	o[plainFast], o[plainMid], o[plainSlow] = cycle+e.plain.fast, cycle+e.plain.mid.value, cycle+e.plain.slow.value

	if found, r := cycle+e.slow.At(target), &e.slowResiduals; numeric.Known(found) && r.count > 0 {
		o[foundFast], o[foundSlow] = found+r.fast, found+r.slow.value
	}

	var shapes [seasonal.Shapes]float64
	e.daily.At(target, &shapes)
	if !numeric.Known(shapes[seasonal.Sharp]) || e.dailyKF.count == 0 {
		// On the second day the shape is known before any residual is.
		o[daily] = cycle + shapes[seasonal.Smooth]
		return
	}
	shape, r := cycle+shapes[seasonal.Sharp], &e.residuals[seasonal.Sharp]
	o[sharpLast], o[sharpMid] = shape+r.last, shape+r.mid.value
	shape, r = cycle+shapes[seasonal.Kind], &e.residuals[seasonal.Kind]
	o[kindFast], o[kindSlow], o[kind] = shape+r.fast, shape+r.slow.value, shape
	shape, r = cycle+shapes[seasonal.Week], &e.residuals[seasonal.Week]
	o[weekFast], o[weekSlow], o[week] = shape+r.fast, shape+r.slow.value, shape
	shape, r = cycle+shapes[seasonal.WeekSharp], &e.residuals[seasonal.WeekSharp]
	o[weekSharpFast], o[weekSharpSlow] = shape+r.fast, shape+r.slow.value
	shape, r = cycle+shapes[seasonal.Smooth], &e.residuals[seasonal.Smooth]
	o[dailyKalman], o[dailyFast], o[daily] = shape+e.dailyKF.predict(ahead), shape+r.fast, shape
	o[dailyRatio] = o[dailyFast]
	if e.shapeFast > 0 && shape > 0 {
		const mostRatio = 3
		o[dailyRatio] = shape + r.fast*numeric.Clamp(shape/e.shapeFast, 0, mostRatio)
	}
	// A trend shows as a steady residual, since the shape is shapeAge days old.
	// The shape itself carries it for the rest of the day.
	const shapeAge = 4
	days := (ahead + e.perDay/96) / e.perDay
	o[dailyTrend] = shape + r.slow.value*(1+float64(days)/shapeAge)
}

func (e *experts) state(c *codec.Codec) {
	e.daily.State(c)
	e.slow.State(c)
	e.cycles.state(c)
	e.plain.state(c)
	e.line.state(c)
	e.kalman.state(c)
	e.dailyKF.state(c)
	for i := range e.residuals {
		e.residuals[i].state(c)
	}
	e.slowResiduals.state(c)
	c.Index(&e.index)
	c.Float(&e.last, &e.long.value, &e.long.root, &e.shapeFast)
}
