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

// take runs one step behind the guard. All parts but the anomaly detector see
// a gap in place of a sample that is not trusted.
func (s *Series) take(t time.Time, value float64) {
	index, r := s.index+1, &s.result
	if numeric.Known(value) && r.Samples < readySamples {
		s.opening = append(s.opening, sample{index, value})
		if r.Samples == readySamples-1 {
			s.reconsiderOpening(t)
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

// reconsiderOpening comes before the step at t, which ends the warm-up. Nothing
// could vouch for the first sample, so if it proves far from those that
// followed, they are all learnt again.
func (s *Series) reconsiderOpening(t time.Time) {
	opening, index := s.opening, s.index+1
	s.opening = nil
	var buffer [readySamples]float64
	values := buffer[:0]
	for _, o := range opening {
		values = append(values, o.value)
	}
	wary, again := guard.Reconsider(s.calendar, opening[0].index, values)
	// An upgrade may have given the limit an older history, which must not be lost.
	if !again || s.limit != nil && s.limit.Samples() > s.result.Samples {
		return
	}
	first, history := s.first, s.history
	s.restart()
	s.guard, s.first, s.index, s.history = wary, first, first-1, history
	for s.index+1 < index {
		value := math.NaN()
		if opening[0].index == s.index+1 {
			value, opening = opening[0].value, opening[1:]
		}
		s.take(t.Add(time.Duration(s.index+1-index)*s.forecaster.config.Step), value)
	}
	s.opening = nil
}

func (s *Series) guardState(c *codec.Codec) {
	s.guard.State(c)
	s.idle.State(c)
	c.Bool(&s.result.Suspect)
	codec.Length(c, &s.opening, readySamples-1)
	for i := range s.opening {
		c.Index(&s.opening[i].index)
		c.Float(&s.opening[i].value)
	}
}
