package api

import "github.com/promcast/promcast/internal/engine/view"

// forecastInfo names each setting that it shows, so that nothing about the source can slip in.
type forecastInfo struct {
	Name            string            `json:"name"`
	Expr            string            `json:"expr"`
	Labels          map[string]string `json:"labels,omitempty"`
	Unit            string            `json:"unit,omitempty"`
	Model           string            `json:"model"`
	Timezone        string            `json:"timezone"`
	StepSeconds     float64           `json:"step_seconds"`
	LeadTimeSeconds float64           `json:"lead_time_seconds"`
	HorizonsSeconds []float64         `json:"horizons_seconds"`
	Quantiles       []number          `json:"quantiles"`

	OtherShard     string `json:"other_shard,omitempty"`
	Loading        bool   `json:"loading"`
	OverdueSeconds int64  `json:"overdue_seconds,omitempty"`
	ReadError      string `json:"read_error,omitempty"`

	Series             int `json:"series"`
	SeriesWithFindings int `json:"series_with_findings"`
	SeriesUnserved     int `json:"series_unserved"`
	SeriesReplaying    int `json:"series_replaying,omitempty"`
}

func (a *api) listForecasts(r *request) (any, error) {
	infos := []forecastInfo{}
	for _, f := range a.board.Forecasts() {
		infos = append(infos, describeForecast(f, r))
	}
	return map[string]any{"forecasts": infos}, nil
}

func describeForecast(f *view.Forecast, r *request) forecastInfo {
	c := f.Config
	info := forecastInfo{
		Name: c.Name, Expr: c.Expr, Labels: c.Labels.Map(), Unit: c.Unit, Model: c.Learner.Model, Timezone: c.Learner.Location.String(),
		StepSeconds: c.Learner.Step.Seconds(), LeadTimeSeconds: c.Learner.LeadTime.Seconds(),
		HorizonsSeconds: seconds(c.Horizons), Quantiles: numbers(c.Quantiles),
		OtherShard: f.Owner, Loading: f.Loading, ReadError: f.ReadError, OverdueSeconds: allOverdue(f, r.now),
		Series: len(f.Series), SeriesUnserved: f.UnservedCount, SeriesReplaying: f.Replaying,
	}
	for _, series := range f.Series {
		if findingsOf(f, series, r.now) != 0 {
			info.SeriesWithFindings++
		}
	}
	return info
}
