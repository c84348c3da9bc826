package forecast

import (
	"github.com/promcast/promcast/forecast/internal/guard"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// Filter names the filter behind Result.Filtered: the Prefilter, or else the
// Model if that is a Kalman filter. It is empty if there is neither.
func (c Config) Filter() string {
	if c.Prefilter == "" && prefilters[c.Model] != nil {
		return c.Model
	}
	return c.Prefilter
}

// filter returns nil if there is none.
func (s *Series) filter() model.Smoother {
	if s.prefilter != nil {
		return s.prefilter
	}
	filter, _ := s.model.(model.Smoother)
	return filter
}

// setFiltered ends a step. A sample that the filter has not seen as it is passes
// unfiltered, since the filter's estimate could lie far below the load.
func (s *Series) setFiltered(verdict guard.Verdict) {
	r, filter, load := &s.result, s.filter(), s.result.Observed
	if s.inEvent() {
		load = s.events.Step.Observed
	}
	switch {
	case filter == nil || !numeric.Known(load) || verdict == guard.Absurd:
	case r.Suspect:
		// As with demand, a sample that may be a glitch scales nothing down.
		r.Filtered = max(numeric.Or(r.Filtered, load), load)
	case s.inEvent() || s.modelMissedLast && s.prefilter == nil:
		r.Filtered = load
	default:
		r.Filtered = s.floored(numeric.Or(filter.Smoothed(), load))
	}
}
