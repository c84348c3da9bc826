package forecast

import "github.com/promcast/promcast/forecast/internal/numeric"

// A lead time of many steps is sampled this often beyond the nearest ones.
const mostLeadSamples = 25

// demand is the largest of the live load, the chosen quantile over the lead
// time, and the burst overestimate.
func (s *Series) demand(near *nearBands) float64 {
	r := &s.result
	if r.Status&WarmingUp != 0 {
		return r.Observed
	}
	lead, level := s.forecaster.lead, s.forecaster.config.DemandQuantile
	demand := s.quantile(&near[0], level)
	for i := 1; i < min(lead, len(near)); i++ {
		demand = max(demand, s.quantile(&near[i], level))
	}
	stride := max(1, (lead-len(near)+mostLeadSamples-1)/mostLeadSamples)
	for ahead := lead; ahead > len(near); ahead -= stride {
		band := s.band(ahead)
		demand = max(demand, s.quantile(&band, level))
	}
	if r.Burst {
		demand = max(demand, numeric.Or(s.burst.Overestimate(lead), demand))
	}
	return max(demand, numeric.Or(r.Observed, demand))
}
