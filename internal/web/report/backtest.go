package report

import (
	"io"

	"github.com/promcast/promcast/internal/replay/backtest"
)

// TracedSeries is how many series of a forecast a backtest's report can plot.
const TracedSeries = 12

// A report has room for this many plotted numbers, which are about 6 MB, and this many rows of series.
const plottedNumbers, seriesRows = 400_000, 1000

// The types below replace an outcome's long lists with short ones, and add how long they were.
type (
	briefForecast struct {
		*backtest.ForecastOutcome
		Models    []briefModel    `json:"models"`
		Incidents *briefDetection `json:"incidents,omitempty"`
	}
	briefDetection struct {
		*backtest.Detection
		Known      []backtest.IncidentOutcome `json:"known"`
		KnownCount int                        `json:"known_count"`
	}
	briefModel struct {
		*backtest.ModelOutcome
		Alerts       []backtest.Alert         `json:"alerts"`
		AlertCounts  map[string]int           `json:"alert_counts"`
		LinearAlerts []backtest.Alert         `json:"predict_linear_alerts,omitempty"`
		Series       []backtest.SeriesOutcome `json:"series"`
		SeriesCount  int                      `json:"series_count"`
	}
)

// Backtest writes the report of a backtest.
func Backtest(w io.Writer, outcome *backtest.Outcome) error {
	plotted := shareTraces(outcome.Forecasts)
	forecasts := make([]briefForecast, len(outcome.Forecasts))
	for i, f := range outcome.Forecasts {
		forecasts[i].ForecastOutcome = f
		if f.Incidents != nil {
			known, count := f.Incidents.Notable(min(max(seriesRows/len(forecasts), 1), listed))
			forecasts[i].Incidents = &briefDetection{f.Incidents, known, count}
		}
		rows := min(max(seriesRows/len(forecasts)/len(f.Models), plotted[i], 1), listed)
		for _, m := range f.Models {
			forecasts[i].Models = append(forecasts[i].Models, abridge(m, rows, plotted[i]))
		}
	}
	return write(w, "backtest", map[string]any{"forecasts": forecasts, "errors": first(outcome.Errors, listed)}, outcome.WriteSummary)
}

func abridge(m *backtest.ModelOutcome, rows, plotted int) briefModel {
	brief := briefModel{ModelOutcome: m, Alerts: m.UrgentAlerts(), AlertCounts: map[string]int{}, SeriesCount: len(m.Series)}
	for _, alert := range m.Alerts {
		brief.AlertCounts[alert.Rule]++
	}
	for i, series := range first(m.Series, rows) {
		if series.Crossings = nil; i >= plotted {
			series.Trace = nil
		}
		brief.Series = append(brief.Series, series)
	}
	return brief
}

// shareTraces says how many series of each forecast are plotted. None gets a second before all have had their turn.
func shareTraces(forecasts []*backtest.ForecastOutcome) []int {
	plotted, room := make([]int, len(forecasts)), plottedNumbers
	for series := range TracedSeries {
		for i, f := range forecasts {
			if size := traceSize(f, series); plotted[i] == series && size <= room {
				plotted[i], room = series+1, room-size
			}
		}
	}
	return plotted
}

// traceSize counts the numbers that a series takes under all models.
func traceSize(f *backtest.ForecastOutcome, series int) (size int) {
	const stepColumns, forecastColumns = 7, 4
	for _, m := range f.Models {
		if series >= len(m.Series) || m.Series[series].Trace == nil {
			continue
		}
		trace := m.Series[series].Trace
		size += stepColumns * len(trace.Times)
		for _, ahead := range trace.Forecasts {
			size += forecastColumns * len(ahead.Times)
		}
	}
	return size
}
