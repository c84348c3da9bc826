package neural

import (
	"errors"
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Windowed is a method that forecasts the next Settings.Output steps in one pass.
type Windowed interface {
	Trainable
	// Context is how many of the last values Forecast reads.
	Context() int
	// Forecast takes that many values, of which the last has the given index.
	Forecast(values []float64, last int64, clock *Clock, into []float64)
}

// NewModel makes a model of a Windowed method that answers up to env.Reach.
// Beyond its output, a method on steps of about an hour or more feeds on its
// own forecasts. One on shorter steps hands over to a second copy on hourly means.
func NewModel(env model.Env, s Settings, build func() Windowed) model.Model {
	onBlocksOf := func(stride int) *scheduled {
		return newScheduled(Clock{env.Calendar, stride}, s.training, s.leastSamples(), func() learner {
			return &rolling{Windowed: build(), output: s.Output}
		})
	}
	block := calendar.Hour / env.Calendar.Step()
	if env.Reach <= s.Output || block < 2 {
		return onBlocksOf(1)
	}
	l := &twoScales{fine: onBlocksOf(1), coarse: onBlocksOf(block), output: s.Output, block: int64(block)}
	l.coarse.refit = max(l.fine.refit/block, s.leastSamples())
	return l
}

// rolling runs as many passes as the farthest horizon asked for needs, and
// keeps them until the next step.
type rolling struct {
	Windowed
	output    int
	origin    int64
	weekend   calendar.Weekdays
	path      []float64 // the context, and then the forecasts
	low, high float64
}

func (r *rolling) predict(past *Series, ahead int) float64 {
	context := r.Context()
	if weekend := past.Clock.calendar.Weekend(); len(r.path) == 0 || r.origin != past.Last || r.weekend != weekend {
		r.origin, r.weekend, r.path = past.Last, weekend, r.path[:0]
		for i := len(past.Values) - context; i < len(past.Values); i++ {
			r.path = append(r.path, past.Values[max(i, 0)])
		}
	}
	for len(r.path) < context+ahead {
		r.extend(&past.Clock, context)
	}
	return r.path[context+ahead-1]
}

// extend keeps later passes within a range of the first, so that feedback cannot run away.
func (r *rolling) extend(clock *Clock, context int) {
	end := len(r.path)
	if end == context+r.output {
		r.low, r.high = widened(r.path)
	}
	r.path = slices.Grow(r.path, r.output)[:end+r.output]
	r.Forecast(r.path[end-context:end], r.origin+int64(end-context), clock, r.path[end:])
	for i := end; end > context && i < len(r.path); i++ {
		r.path[i] = min(max(r.path[i], r.low), r.high)
	}
}

// twoScales answers near horizons from the series itself, and far ones from the means of its blocks.
type twoScales struct {
	fine, coarse *scheduled
	output       int
	block        int64

	// The block that is being filled.
	sum      float64
	count    int
	followed bool
}

func (l *twoScales) Observe(index int64, value float64) {
	l.fine.Observe(index, value)
	l.collect(index, value)
}

// Follow keeps the whole block from being a target.
func (l *twoScales) Follow(index int64, value float64) {
	l.fine.Follow(index, value)
	l.followed = true
	l.collect(index, value)
}

func (l *twoScales) collect(index int64, value float64) {
	if !math.IsNaN(value) {
		// The history holds the value within limits that cannot overflow.
		l.sum, l.count = l.sum+l.fine.past.Values[len(l.fine.past.Values)-1], l.count+1
	}
	if (index+1)%l.block != 0 {
		return
	}
	if mean := l.sum / float64(l.count); l.followed {
		l.coarse.Follow(index/l.block, mean)
	} else {
		l.coarse.Observe(index/l.block, mean)
	}
	l.sum, l.count, l.followed = 0, 0, false
}

// Predict joins the last near forecast and the middles of the later blocks with straight lines.
func (l *twoScales) Predict(ahead int) float64 {
	if ahead <= l.output || l.fine.learner == nil || l.coarse.learner == nil {
		return l.fine.Predict(min(ahead, l.output))
	}
	// Times count in steps after the last one observed.
	block, at := float64(l.block), float64(ahead)
	lastMiddle := float64(l.coarse.past.Last*l.block-l.fine.past.Last) + (block-1)/2
	next := int(math.Ceil((at - lastMiddle) / block))
	until := lastMiddle + float64(next)*block
	from, start := float64(l.output), 0.0
	if until-block > from {
		from, start = until-block, l.coarse.Predict(next-1)
	} else {
		start = l.fine.Predict(l.output)
	}
	return start + (l.coarse.Predict(next)-start)*(at-from)/(until-from)
}

func (l *twoScales) Fit() model.Fit {
	if fit := l.fine.Fit(); fit != nil {
		return fit
	}
	return l.coarse.Fit()
}

func (l *twoScales) State(c *codec.Codec) {
	l.fine.State(c)
	l.coarse.State(c)
	c.Float(&l.sum)
	c.Bounded(&l.count, int(l.block))
	c.Bool(&l.followed)
	if behind := l.fine.past.Last - l.coarse.past.Last*l.block; l.coarse.learner != nil && (behind < l.block-1 || behind >= 2*l.block) {
		c.Fail(errors.New("state holds hourly means that do not match the series"))
	}
}
