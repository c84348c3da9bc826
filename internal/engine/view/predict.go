package view

import (
	"time"

	"github.com/promcast/promcast/forecast"
)

// Predict returns a series' forecast for each distance ahead, or nothing while it warms up.
func Predict(series *forecast.Series, aheads []time.Duration, quantiles []float64) []Horizon {
	if series.Result().Status&forecast.WarmingUp != 0 {
		return nil
	}
	horizons := make([]Horizon, len(aheads))
	bands := make([]float64, len(aheads)*len(quantiles))
	for i, ahead := range aheads {
		band := bands[i*len(quantiles) : (i+1)*len(quantiles) : (i+1)*len(quantiles)]
		horizons[i] = Horizon{
			Ahead: ahead, Value: series.Predict(ahead, quantiles, band), Quantiles: band, ReportCard: series.ReportCard(ahead),
		}
	}
	return horizons
}
