package api

import (
	"cmp"
	"slices"
)

// maxPathSeries is more than a plot can tell apart.
const maxPathSeries = 100

// row is one point of one series' future. Its columns are fixed, for Grafana.
type row struct {
	Time     int64  `json:"time"`
	Forecast string `json:"forecast"`
	Series   string `json:"series"`
	Value    number `json:"value"`
	Lower    number `json:"lower"`
	Upper    number `json:"upper"`
}

// flatPath leaves out series that are not ready, since a plot would not show that they are not.
func (a *api) flatPath(r *request) (any, error) {
	band, err := r.band()
	if err != nil {
		return nil, err
	}
	found, err := a.matching(r)
	if err != nil {
		return nil, err
	}
	if len(found) > maxPathSeries {
		return nil, invalid("%d series match, and the limit is %d: narrow them with forecast and selector", len(found), maxPathSeries)
	}
	rows := []row{}
	for _, e := range found {
		if err := r.check(); err != nil {
			return nil, err
		}
		forecast, series := e.forecast.Config.Name, e.series.Labels.String()
		seen, ok := a.inspector.Inspect(forecast, e.series.Labels, band)
		if !ok || !seen.Series.StatusAt(r.now).Ready() {
			continue
		}
		for _, h := range seen.Path {
			rows = append(rows, row{seen.Series.Time.Add(h.Ahead).Unix(), forecast, series, number(h.Value), number(h.Quantiles[0]), number(h.Quantiles[1])})
		}
	}
	// Grafana splits a table into series only if it is in the order of time.
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.Time, b.Time) })
	return rows, nil
}

// band returns the lower and the upper quantile.
func (r *request) band() ([]float64, error) {
	lower, err := r.quantiles("lower", 0.05)
	if err != nil {
		return nil, err
	}
	upper, err := r.quantiles("upper", 0.95)
	if err != nil {
		return nil, err
	}
	if lower[0] > upper[0] {
		return nil, invalid("lower is %g, above upper at %g", lower[0], upper[0])
	}
	return []float64{lower[0], upper[0]}, nil
}
