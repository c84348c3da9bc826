package forecast

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/guard"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// sample is a value and its step.
type sample struct {
	index int64
	value float64
}

// Peak returns the highest value of the last one to two weeks, or 0 if none was
// above that. It leaves out samples that were Suspect.
func (s *Series) Peak() float64 { return s.guard.Peak() }

// guardedStep runs one step behind the guard. All parts but the anomaly detector see
// a gap in place of a sample that is not trusted.
func (s *Series) guardedStep(t time.Time, value float64) {
	index, r := s.index+1, &s.result
	if numeric.Known(value) && r.Samples < readySamples {
		s.warmUp = append(s.warmUp, sample{index, value})
		if r.Samples == readySamples-1 {
			s.checkFirstSample(t)
		}
	}
	verdict := s.guard.Observe(index, value)
	trusted := value
	if r.Suspect = verdict != guard.Trusted; r.Suspect {
		trusted = math.NaN()
	}
	last := r.Demand
	s.advance(t, trusted, value)
	r.Observed = value
	s.setFiltered(verdict)
	if s.idle.Observe(index, trusted); s.idle.Idle(r.Demand, s.guard.Peak()) {
		r.Demand = 0
	}
	switch verdict {
	case guard.Absurd:
		r.Demand = numeric.Or(r.Demand, last)
	case guard.Suspect:
		// It may be real, and then waiting costs more than a false start.
		r.Demand = max(numeric.Or(r.Demand, value), value)
		if s.limit != nil && s.limit.Reached(s.forLimit(value)) {
			r.Limit = TimeLeft{}
		}
	}
}

// checkFirstSample comes before the step at t, which ends the warm-up. There was nothing
// to check the first sample against, so if it proves far from those that
// followed, they are all learnt again.
func (s *Series) checkFirstSample(t time.Time) {
	warmUp, index := s.warmUp, s.index+1
	s.warmUp = nil
	var buffer [readySamples]float64
	values := buffer[:0]
	for _, o := range warmUp {
		values = append(values, o.value)
	}
	restarted, again := guard.CheckFirstSample(s.calendar, warmUp[0].index, values)
	// An upgrade may have given the limit an older history, which must not be lost.
	if !again || s.limit != nil && s.limit.Samples() > s.result.Samples {
		return
	}
	first, history := s.first, s.history
	s.restart()
	s.guard, s.first, s.index, s.history = restarted, first, first-1, history
	for s.index+1 < index {
		value := math.NaN()
		if warmUp[0].index == s.index+1 {
			value, warmUp = warmUp[0].value, warmUp[1:]
		}
		s.guardedStep(t.Add(time.Duration(s.index+1-index)*s.forecaster.config.Step), value)
	}
	s.warmUp = nil
}

func (s *Series) guardState(c *codec.Codec) {
	s.guard.State(c)
	s.idle.State(c)
	c.Bool(&s.result.Suspect)
	codec.Length(c, &s.warmUp, readySamples-1)
	for i := range s.warmUp {
		c.Index(&s.warmUp[i].index)
		c.Float(&s.warmUp[i].value)
	}
}
