package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/codec"
)

const (
	plainExperts = 7
	perShape     = 5
	expertCount  = plainExperts + seasonal.Shapes*perShape + 1
)

type opinions [expertCount]float64

var shapeNames = [seasonal.Shapes]string{"daily", "daily", "daily", "weekday", "weekly"}

func memberName(expert int) string {
	switch {
	case expert == 0:
		return "last_value"
	case expert == 1 || expert == expertCount-1:
		return "kalman"
	case expert < plainExperts:
		return "level"
	}
	return shapeNames[(expert-plainExperts)/perShape]
}

// experts are the simple forecasters that auto weighs.
type experts struct {
	daily  *seasonal.Daily
	cycles cycles

	index      int64
	last       float64
	plain      levels
	long       tracker
	kalman     kalman
	seasonalKF kalman
	residuals  [seasonal.Shapes]levels
	shapeLevel float64

	slowMemory, longMemory float64
}

func newExperts(cal *calendar.Calendar) experts {
	perDay := float64(cal.Steps(calendar.Day))
	return experts{
		daily: seasonal.NewDaily(cal), cycles: newCycles(cal), last: math.NaN(),
		slowMemory: max(slowHours*perDay/24, 3*midMemory), longMemory: max(longDays*perDay, 10*midMemory),
	}
}

func (e *experts) observe(index int64, value float64, learn bool) {
	e.index = index
	shapes := e.daily.At(index)
	adjusted := value - e.cycles.at(index)
	e.kalman.observe(adjusted)
	e.seasonalKF.observe(adjusted - shapes[seasonal.Short])
	if numeric.Known(value) {
		e.last = value
		e.plain.add(adjusted, e.slowMemory)
		e.long.add(value, e.plain.count, e.longMemory)
		for i, shape := range shapes {
			e.residuals[i].add(adjusted-shape, e.slowMemory)
		}
	}
	if !learn {
		value, adjusted = math.NaN(), math.NaN()
	}
	e.cycles.observe(index, value-numeric.Or(shapes[seasonal.Short], e.plain.slow.value))
	e.daily.Observe(index, adjusted)
}

func (e *experts) opine(ahead int, o *opinions) {
	target := e.index + int64(ahead)
	cycle, shapes := e.cycles.at(target), e.daily.At(target)
	o[0], o[1], o[2] = e.last, cycle+e.kalman.predict(ahead), cycle+e.plain.last
	o[3], o[4], o[5], o[6] = cycle+e.plain.fast, cycle+e.plain.mid.value, cycle+e.plain.slow.value, e.long.value
	for i, shape := range shapes {
		r, p := &e.residuals[i], o[plainExperts+i*perShape:][:perShape]
		if !numeric.Known(shape) || r.count == 0 {
			p[0], p[1], p[2], p[3], p[4] = o[2], o[3], o[4], o[5], numeric.Or(shape+cycle, o[6])
			continue
		}
		shape += cycle
		p[0], p[1], p[2], p[3], p[4] = shape+r.last, shape+r.fast, shape+r.mid.value, shape+r.slow.value, shape
	}
	o[expertCount-1] = o[1]
	if e.seasonalKF.count > 0 {
		o[expertCount-1] = numeric.Or(cycle+shapes[seasonal.Short]+e.seasonalKF.predict(ahead), o[1])
	}
}

func (e *experts) state(c *codec.Codec) {
	e.daily.State(c)
	e.cycles.state(c)
	e.plain.state(c)
	e.kalman.state(c)
	e.seasonalKF.state(c)
	for i := range e.residuals {
		e.residuals[i].state(c)
	}
	c.Int64(&e.index)
	c.Float(&e.last, &e.long.value, &e.long.root)
}
