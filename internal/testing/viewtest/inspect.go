package viewtest

import (
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// Inspect implements view.Inspector. The past is the last step alone. The path
// has the horizons, where quantile q lies 100 * (q - 0.5) above the median.
func (b *Board) Inspect(forecastName string, series labels.Labels, quantiles []float64) (view.Detail, bool) {
	for _, f := range b.Forecasts() {
		for _, s := range f.Series {
			if f.Config.Name == forecastName && labels.Equal(s.Labels, series) {
				return detail(s, quantiles), true
			}
		}
	}
	return view.Detail{}, false
}

func detail(s *view.Series, quantiles []float64) view.Detail {
	d := view.Detail{Series: s, Past: []view.PastPoint{{
		Time: s.Time, Observed: s.Observed, Expected: s.Expected, Lower: s.Lower, Upper: s.Upper, Demand: s.Demand, Anomaly: s.Anomaly, Burst: s.Burst,
	}}}
	for _, h := range s.Horizons {
		h.Quantiles = nil
		for _, q := range quantiles {
			h.Quantiles = append(h.Quantiles, h.Value+100*q-50)
		}
		d.Path = append(d.Path, h)
	}
	return d
}
