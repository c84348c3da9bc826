package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

// Most experts are a shape, plus a level of what that shape has lately left
// unexplained. The shapes are the first of seasonal.Shapes, and then none.
const (
	noShape = seasonal.Yesterday + 1
	shapes  = noShape + 1
)

// The levels.
const (
	lastLevel = iota
	fastLevel
	shortLevel
	midLevel
	slowLevel
	noLevel // without a shape, the level of several days
	levels
)

// Experts are those pairs, and one row of others.
const (
	pairs   = shapes * levels
	Experts = pairs + len(vector.Row{})
)

// Memories of the levels, in steps or days.
const (
	fastMemory, shortMemory, midMemory = 3.5, 14, 60
	slowDays, leastSlow                = 0.4, 200
	longDays, leastLong                = 4, 800
)

const mostCycleGap = 10

// byPair is indexed by level and shape.
type byPair [levels]vector.Row

// flat is indexed by level times shapes, plus shape.
func (b *byPair) flat() []float32 { return vector.Flat(b[:]) }

// seasons is all that the seasons expect of one step.
type seasons struct {
	shapes  seasonal.Shapes
	swings  seasonal.Swings
	monthly float64
	// expected is each shape with the swings and the month.
	expected [shapes]float64
	similar  float64 // the same for seasonal.Similar
}

// experts holds what they have learnt. All work on the scale of numeric.Root.
type experts struct {
	calendar *calendar.Calendar
	days     *seasonal.Days
	cycles   *seasonal.Cycles

	index     int64 // of the last sample
	last      float64
	now       seasons
	residuals [shapes]float64
	offsets   byPair                            // each level, less its shape's last residual
	roots     [slowLevel - fastLevel]vector.Row // of the levels that shrug off spikes
	long      numeric.Level
	line      line
	plain     kalman
	daily     kalman
	count     float64
	knowsDay  bool // a sample has come at a time of day that was seen before

	perDay                 int
	slowMemory, longMemory float64
}

func newExperts(cal *calendar.Calendar) experts {
	perDay := cal.Steps(calendar.Day)
	return experts{
		calendar: cal, days: seasonal.NewDays(cal), cycles: seasonal.NewCycles(cal), perDay: perDay,
		slowMemory: max(slowDays*float64(perDay), leastSlow), longMemory: max(longDays*float64(perDay), leastLong),
	}
}

// read sets what the seasons expect. The long level stands in for a shape that is not known.
func (e *experts) read(index int64, when calendar.Moment, s *seasons) {
	e.cycles.At(index, &s.swings)
	e.readDays(when, s)
}

// readDays is read once the swings are set.
func (e *experts) readDays(when calendar.Moment, s *seasons) {
	e.days.At(when, &s.shapes)
	s.monthly = e.days.Monthly(when)
	added, fallback := s.swings.Total+s.monthly, numeric.Or(float64(s.shapes[seasonal.Week]), e.long.Value)
	for shape := range noShape {
		s.expected[shape] = numeric.Or(float64(s.shapes[shape]), fallback) + added
	}
	s.expected[noShape], s.similar = added, numeric.Or(float64(s.shapes[seasonal.Similar]), fallback)+added
}

// observe takes a sample. The seasons leave out one that is not to be learnt.
func (e *experts) observe(index int64, when calendar.Moment, value float64, learn bool) {
	passed := float64(index - e.index)
	if e.count++; e.count == 1 {
		passed, e.long.Value = 1, value
	}
	e.index, e.last = index, value
	e.cycles.At(index, &e.now.swings)
	adjusted := math.NaN()
	if learn {
		adjusted = value - e.now.swings.Total
	}
	e.days.Advance(when, adjusted)
	e.readDays(when, &e.now)
	e.followLevels(passed)
	e.plain.observe(e.residuals[noShape], passed)
	e.daily.observe(e.residuals[seasonal.Kind], passed)
	if e.line.age += passed; learn {
		e.line.add(e.residuals[noShape], e.slowMemory/min(passed, e.slowMemory/8))
		// Of what the day of the month was to add, only as much as came is kept out of the daily shapes.
		came := numeric.Clamp(e.residuals[seasonal.Kind]+e.now.monthly, min(e.now.monthly, 0), max(e.now.monthly, 0))
		e.days.Add(when, adjusted, came)
	}
	// Thinned samples show only some phases of a cycle.
	if learn && passed <= mostCycleGap {
		e.cycles.Add(index, e.residuals[seasonal.Kind]+e.now.swings.Total, &e.now.swings)
	}
	if e.calendar.Step() >= calendar.Hour {
		// The next forecast needs this step among the earlier days.
		e.days.Advance(e.calendar.At(index+1), math.NaN())
	}
}

// followLevels moves them the farther, the more steps have passed.
func (e *experts) followLevels(passed float64) {
	var changes vector.Row
	for shape, expected := range &e.now.expected {
		residual := e.last - expected
		changes[shape], e.residuals[shape] = float32(residual-e.residuals[shape]), residual
		e.offsets[noLevel][shape] = float32(-residual)
	}
	early := 1 / e.count
	rate := func(perStep float64) float64 { return numeric.Clamp(passed*perStep, early, numeric.Larger(early, 0.5)) }
	e.long.Add(e.residuals[noShape], rate(1/e.longMemory))
	e.offsets[noLevel][noShape] = float32(e.long.Value - e.residuals[noShape])
	if e.count == 1 {
		return
	}
	keep := float32(1 - rate(1/fastMemory))
	for shape, change := range &changes {
		e.offsets[fastLevel][shape] = keep * (e.offsets[fastLevel][shape] - change + 1e-24)
	}
	rates := [...]float32{float32(rate(1.0 / shortMemory)), float32(rate(1.0 / midMemory)), float32(rate(1 / e.slowMemory))}
	vector.Follow(e.offsets[shortLevel:noLevel], e.roots[:], rates[:], &changes)
	if !e.knowsDay && numeric.Known(float64(e.now.shapes[seasonal.Sharp])) {
		// Residuals from before the day's shape was known say nothing of those after.
		e.knowsDay = true
		for level := fastLevel; level < noLevel; level++ {
			copy(e.offsets[level][:noShape], e.offsets[noLevel][:])
		}
	}
}

// level returns how far the series has lately been above a shape.
func (e *experts) level(level, shape int) float64 {
	return e.residuals[shape] + float64(e.offsets[level][shape])
}

// About how many days old the shapes of recent days, and of the last weeks, are.
const shapeAge, weekShapeAge = 3, 7

// growthOver estimates the growth over some days from how far the series is above each
// of three shapes. The estimates agree in steady growth, but not after a jump or a weekend.
func (e *experts) growthOver(days float64) [3]float64 {
	growth := func(shape int, age float64) float64 { return days * (e.level(slowLevel, shape) / age) }
	return [...]float64{growth(seasonal.Yesterday, 1), growth(seasonal.Kind, shapeAge), growth(seasonal.WeekSharp, weekShapeAge)}
}

// typical returns the usual distance from a level that shrugs off spikes.
func (e *experts) typical(level, shape int) float64 {
	root := float64(e.roots[level-shortLevel][shape])
	return root * root
}

// relative returns a level as a share of its shape.
func (e *experts) relative(level, shape int) float64 {
	const mostRatio = 2
	return numeric.Clamp(e.level(level, shape)/(math.Abs(e.now.expected[shape])+0.1*math.Abs(e.long.Value)+1e-30), -1, mostRatio)
}

func (e *experts) state(c *codec.Codec) {
	e.days.State(c)
	e.cycles.State(c)
	e.line.state(c)
	e.plain.state(c)
	e.daily.state(c)
	c.Index(&e.index)
	c.Floats32(e.now.shapes[:])
	c.Floats(e.now.swings.Each[:], e.now.swings.Spreads[:], e.now.expected[:], e.residuals[:])
	c.Float(&e.now.swings.Total, &e.now.monthly, &e.now.similar, &e.last, &e.long.Value, &e.long.Root, &e.count)
	c.Floats32(e.offsets.flat(), vector.Flat(e.roots[:]))
	c.Bool(&e.knowsDay)
}
