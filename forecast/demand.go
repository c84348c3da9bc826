package forecast

import (
	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// A lead time of many steps is sampled about this often.
const mostLeadSamples = 24

// demandReach looks a third past the lead time: a demand stands until the next
// step, and an autoscaler takes a while to read it.
func demandReach(lead int) int { return lead + (lead+2)/3 }

// demand is the largest of the live load, the chosen quantile over the lead
// time, and the burst overestimate.
func (s *Series) demand(near *nearBands) float64 {
	r := &s.result
	if r.Status&WarmingUp != 0 {
		return r.Observed
	}
	lead, level := s.forecaster.lead, s.forecaster.demandLevel
	var far bands.Band
	peak := func(from, to int) float64 {
		most := -largestValue
		for ahead, stride := to, 1+(to-from)/mostLeadSamples; ahead >= from; ahead -= stride {
			band := &far
			if ahead <= len(near) {
				band = &near[ahead-1]
			} else {
				s.band(band, ahead)
			}
			most = max(most, s.quantile(band, level))
		}
		return most
	}
	// Nothing ordered now arrives within the lead time, so a forecast for then
	// can only keep what has been ordered.
	s.ordered = max(peak(lead, demandReach(lead)), min(peak(1, lead-1), s.ordered))
	demand := s.ordered
	if r.Burst {
		demand = max(demand, numeric.Or(s.burst.Overestimate(lead), demand))
	}
	return max(demand, numeric.Or(r.Observed, demand))
}
