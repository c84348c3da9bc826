package auto

import (
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// line is a straight line fitted by least squares that forget. It is fitted to
// the values themselves, since steady growth is not straight on their roots.
type line struct {
	count     float64
	age, mean float64 // the weighted means of the samples' age and value
	tt, ty    float64
}

// add takes a sample, once age has been moved on to its step.
func (l *line) add(root, memory float64) {
	l.count++
	rate, miss := numeric.Rate(l.count, memory), numeric.Square(root)-l.mean
	l.tt = (1 - rate) * (l.tt + rate*l.age*l.age)
	l.ty = (1 - rate) * (l.ty + rate*l.age*miss)
	l.age -= rate * l.age
	l.mean += rate * miss
}

func (l *line) predict(ahead int) float64 {
	if l.tt <= 0 {
		return numeric.Root(l.mean)
	}
	// A slope is trusted only a few times as far as it has been seen.
	const mostSpans = 8
	return numeric.Root(l.mean + l.ty/l.tt*(l.age+min(float64(ahead), mostSpans*l.count)))
}

func (l *line) state(c *codec.Codec) { c.Float(&l.count, &l.age, &l.mean, &l.tt, &l.ty) }
