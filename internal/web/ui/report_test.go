package ui_test

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/backtest"
	"github.com/promcast/promcast/internal/replay/simulate"
	"github.com/promcast/promcast/internal/web/report"
)

var week = ingest.Grid{Start: time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), Step: 5 * time.Minute, Steps: 7 * 288}

// madeUpWeek has office hours, with one flood on the sixth day, and a series without a sample.
func madeUpWeek() []ingest.Series {
	random := rand.New(rand.NewPCG(1, 2))
	office, empty := make([]float64, week.Steps), make([]float64, week.Steps)
	for i := range office {
		office[i], empty[i] = 100*(1+0.02*random.NormFloat64()), math.NaN()
		if hour := i % 288 / 12; 9 <= hour && hour < 17 {
			office[i] *= 4
		}
		if i/12 == 5*24+12 {
			office[i] *= 5
		}
	}
	return []ingest.Series{{Labels: labels.FromStrings("__name__", markup), Values: office}, {Labels: labels.FromStrings("service", "empty"), Values: empty}}
}

func settings(t *testing.T, flagsAndValues ...string) *config.Forecast {
	flags := []config.Override{{Flag: "step", Values: []string{"5m"}}}
	for i := 0; i < len(flagsAndValues); i += 2 {
		flags = append(flags, config.Override{Flag: flagsAndValues[i], Values: flagsAndValues[i+1 : i+2]})
	}
	f, err := config.ForFile(flags...)
	check(t, err)
	return f
}

func (b browser) openFile(t *testing.T, write func(io.Writer) error) *tab {
	var page bytes.Buffer
	check(t, write(&page))
	path := filepath.Join(t.TempDir(), "report.html")
	check(t, os.WriteFile(path, page.Bytes(), 0o600))
	return b.open(t, (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String(), "")
}

func (b browser) testBacktestReport(t *testing.T) {
	input := backtest.Input{Grid: week, Series: madeUpWeek(), File: "week.csv"}
	slices.Reverse(input.Series) // the one without a sample comes first
	for _, model := range []string{"auto", "kf"} {
		input.Variants = append(input.Variants, settings(t, "model", model, "timezone", "Asia/Tokyo", "limit-above", "1500"))
	}
	incidents, err := backtest.NewIncidents([]ingest.Range{
		{Start: week.Time(5 * 288), End: week.Time(6 * 288), Fields: map[string]string{"name": markup}}, {Start: time.Unix(0, 0), End: time.Unix(60, 0)},
	})
	check(t, err)
	found, err := backtest.Run(t.Context(), input, backtest.Options{TracedSeries: report.TracedSeries, Incidents: incidents, From: week.Time(288)})
	check(t, err)
	found.Models[0].Horizons[0].Yesterday.RelativeLoss = 200 // as on a filling disk
	outcome := &backtest.Outcome{Forecasts: []*backtest.ForecastOutcome{found}, Errors: []string{markup}}

	tab := b.openFile(t, func(w io.Writer) error { return report.Backtest(w, outcome) })
	tab.awaitText("main", "2 series replayed in steps of 5m, from 1 Jan 2024, 09:00", markup, "less loss", "Loss by horizon", "yesterday", "Calibration",
		"Alerts that would have fired under kf", "6 Jan 2024, 21:0", "ForecastAnomaly", "predict_linear", "Each series",
		"File week.csv", "Scored from 2 Jan 2024, 09:00", "The least loss: auto at", "Known incidents", "1 of 1", "as configured", "not scored: it is outside")
	tab.awaitValue(`/undefined|NaN|null/.exec(document.querySelector("main").innerText)`, "null")
	tab.awaitCount("main img", 0)
	tab.awaitValue(`parseFloat(document.querySelector(".bar i").style.width) > 5`, "true")
	for _, color := range []string{"observed", "forecast", "anomaly", "limit"} {
		tab.awaitInk(color, true)
	}
	whole := tab.value(plotted)
	tab.drag()
	tab.doubleClick()
	tab.awaitValue(plotted, whole)
	tab.press(".zoom button", "+")
	tab.await(plotted, func(now string) bool { return now != whole })
	tab.press(".zoom button", "All")
	tab.awaitValue(plotted, whole)
	tab.choose("View", 2)
	tab.awaitInk("forecast", false)
	tab.awaitInk("observed", true)
	tab.choose("Model", 1)
	tab.choose("Series", 0)
	tab.awaitInk("observed", false)
	tab.fitsPhone()
}

func (b browser) testSimulateReport(t *testing.T) {
	simulator, err := simulate.New(settings(t, "lead-time", "10m"), simulate.Options{
		Utilization: 0.8, StartUp: 5 * time.Minute, DownWindow: 5 * time.Minute, MinReplicas: 1, TracePoints: 500,
	})
	check(t, err)
	series := madeUpWeek()
	series = append(series, ingest.Series{Labels: labels.FromStrings("service", "twin"), Values: series[0].Values})
	outcome, err := simulator.Run(t.Context(), week, series)
	check(t, err)

	tab := b.openFile(t, func(w io.Writer) error { return report.Simulation(w, outcome) })
	tab.awaitText("main", "Skipped", outcome.Series[0].Name, outcome.Series[0].Recommendation.Reason,
		"Overloaded under hpa", "At equal cost", "Cost in replica-hours", "kind: ScaledObject")
	tab.awaitValue(`/undefined|NaN|null/.exec(document.querySelector("main").innerText)`, "null")
	tab.awaitCount("main img", 0)
	if policy := outcome.Series[0].Recommendation.Policy; policy == "hpa" {
		tab.awaitText(".legend", "Reactive HPA, recommended")
	} else {
		tab.awaitText(".legend", policy)
	}
	tab.awaitInk("burst", true)
	tab.awaitInk("forecast", true)
	tab.drag()
	tab.awaitValue(`new Set([...document.querySelectorAll(".plot")].map((plot) => plot.ariaLabel.split("from")[1])).size`, "1")
	tab.choose("Series", 1)
	tab.awaitText("h2", "twin")
	tab.press("#theme", "")
	tab.awaitInk("forecast", true)
	tab.fitsPhone()
}
