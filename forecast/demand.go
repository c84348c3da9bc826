package forecast

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/demand"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// DemandBasis says how Result.Demand came about. Outside a burst, Demand lies
// Weight of the way from the live load up to Peak.
type DemandBasis struct {
	// Peak is the forecast of the highest load from now until a third past the
	// lead time, at that Quantile. Unless Config sets one, it is chosen at each step.
	Peak, Quantile float64
	// Weight falls from 1 to 0 where the forecast loses to live load. It is
	// always 1 if Config.DemandQuantile is set.
	Weight float64
	// Gain, from -1 to 1, is the share of overloads that scaling by Peak has lately
	// avoided, beside scaling by live load at equal cost. It is 0 if neither had
	// any, and NaN for the first hours.
	Gain float64
}

func unknownDemandBasis() DemandBasis {
	return DemandBasis{math.NaN(), math.NaN(), math.NaN(), math.NaN()}
}

func (f *Forecaster) newDemandCheck(cal *calendar.Calendar) *demand.Check {
	if f.config.DemandQuantileUnset {
		return demand.New(cal, f.lead, 0)
	}
	return demand.New(cal, f.lead, f.config.DemandQuantile)
}

// checkDemand shows every step to the trials. Few of them need a forecast.
func (s *Series) checkDemand(value float64, learn bool) {
	if !learn {
		value = math.NaN()
	}
	if s.demandCheck.Observe(s.index, value) && s.result.Status&WarmingUp == 0 {
		var peak bands.Band
		s.peak(&peak, 1, demand.Reach(s.forecaster.lead))
		s.demandCheck.Begin(&peak)
	}
}

// setDemand goes from the live load towards the forecast of the peak, or a
// burst's overestimate, as far as the trials have shown that to pay.
func (s *Series) setDemand() {
	r, check, lead := &s.result, s.demandCheck, s.forecaster.lead
	if r.Status&WarmingUp != 0 {
		r.Demand, r.DemandBasis = r.Observed, unknownDemandBasis()
		return
	}
	var band bands.Band
	s.peak(&band, 1, demand.Reach(lead))
	load, verdict := numeric.Or(r.Observed, s.card.Last()), check.Verdict()
	peak, quantile := check.Order(&band)
	peak = s.floored(peak)
	r.DemandBasis = DemandBasis{Peak: peak, Quantile: quantile, Weight: verdict.Weight, Gain: verdict.Gain}
	if r.Burst {
		peak = max(peak, numeric.Or(check.Bound(s.burst.Overestimate(lead), load), peak))
	}
	r.Demand = numeric.Or((1-verdict.Weight)*load+verdict.Weight*peak, load)
	if r.Demand < r.Observed {
		r.Demand = r.Observed
	}
	if s.forecaster.config.DemandAtLeastExpected && r.Demand < r.Expected {
		r.Demand = r.Expected
	}
}

func (s *Series) demandState(c *codec.Codec) {
	s.demandCheck.State(c)
	basis := &s.result.DemandBasis
	c.Float(&basis.Peak, &basis.Quantile, &basis.Weight, &basis.Gain)
}
