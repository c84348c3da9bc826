package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	mostBucketSteps   = 15
	mostBucketSeconds = 900
	slowLagsPerBucket = 8
)

// Slow finds a period too long for a Finder, by giving one the means of buckets of steps.
type Slow struct {
	finder        *Finder
	steps         int64 // in a bucket
	sum, count    float64
	level, filled float64
}

// NewSlow returns a Slow that has seen nothing.
func NewSlow(cal *calendar.Calendar) *Slow {
	return &Slow{finder: NewFinder(slowCycles, slowLagsPerBucket), steps: int64(min(mostBucketSteps, cal.Steps(mostBucketSeconds)))}
}

// Observe takes every step once; the value is NaN if it is not to be learnt.
func (s *Slow) Observe(index int64, value float64) {
	if numeric.Known(value) {
		s.sum += value
		s.count++
	}
	if (index+1)%s.steps != 0 {
		return
	}
	bucket, mean := index/s.steps, s.sum/s.count
	if s.count > 0 {
		s.filled++
		s.level += numeric.Rate(s.filled, slowLevel) * (mean - s.finder.At(bucket) - s.level)
	}
	s.finder.Add(bucket, mean-s.level)
	s.sum, s.count = 0, 0
}

// Period returns the period in steps, or 0 if none has been found.
func (s *Slow) Period() int { return s.finder.Period() * int(s.steps) }

// At returns the shape at a step, or NaN if no period has been found.
func (s *Slow) At(index int64) float64 {
	if s.finder.Period() == 0 {
		return math.NaN()
	}
	position := (float64(index)+0.5)/float64(s.steps) - 0.5
	bucket := int64(position)
	here := s.finder.At(bucket)
	return s.level + here + (position-float64(bucket))*(s.finder.At(bucket+1)-here)
}

// State saves or loads all that was learnt.
func (s *Slow) State(c *codec.Codec) {
	s.finder.State(c)
	c.Float(&s.sum, &s.count, &s.level, &s.filled)
}
