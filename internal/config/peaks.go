package config

import (
	"slices"
	"time"

	"github.com/promcast/promcast/internal/config/spec"
)

const maxPeaks = 10

func setPeaks(f *Forecast, v value) error {
	windows, err := list(v, maxPeaks, func(item value) (time.Duration, error) { return item.validDuration(spec.PeakWindow) })
	slices.Sort(windows)
	f.Peaks = slices.Compact(windows)
	return err
}

// PeakQuantiles returns the quantiles of forecast_peak: the median and each of Quantiles, ascending.
func (f *Forecast) PeakQuantiles() []float64 {
	return slices.Compact(slices.Sorted(slices.Values(append([]float64{0.5}, f.Quantiles...))))
}
