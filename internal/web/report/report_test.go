package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/replay/backtest"
	"github.com/promcast/promcast/internal/replay/simulate"
)

// The tests in a browser are in internal/web/ui, which has one running.

const mostBytes = 10 << 20

func embedded[T any](t *testing.T, page *bytes.Buffer, err error) (outcome T) {
	t.Helper()
	if err != nil || page.Len() > mostBytes {
		t.Fatalf("%d bytes, %v", page.Len(), err)
	}
	_, rest, _ := strings.Cut(page.String(), `type="application/json">`)
	text, _, _ := strings.Cut(rest, "</script>")
	if err := json.Unmarshal([]byte(text), &outcome); err != nil {
		t.Fatal(err)
	}
	return outcome
}

func TestLargeBacktestIsBounded(t *testing.T) {
	times, values, flags := slices.Repeat([]int64{1700000000}, 2000), slices.Repeat([]backtest.Number{math.Pi}, 2000), make([]bool, 2000)
	ahead := backtest.ForecastTrace{Times: times, Value: values, Lower: values, Upper: values}
	trace := &backtest.Trace{
		Times: times, Observed: values, Expected: values, Lower: values, Upper: values, Anomaly: flags, Burst: flags,
		Forecasts: []backtest.ForecastTrace{ahead, ahead},
	}
	model := &backtest.ModelOutcome{Model: "auto"}
	for i := range 10_000 {
		model.Series = append(model.Series, backtest.SeriesOutcome{Name: fmt.Sprint("</script>", i), Trace: trace, Horizons: make([]backtest.HorizonScore, 2)})
		model.Alerts = append(model.Alerts, backtest.Alert{Rule: "ForecastAnomaly"})
	}
	model.LinearAlerts = model.Alerts
	forecast := &backtest.ForecastOutcome{Timezone: "UTC", Models: []*backtest.ModelOutcome{model}}

	var page bytes.Buffer
	err := Backtest(&page, &backtest.Outcome{Forecasts: slices.Repeat([]*backtest.ForecastOutcome{forecast}, 10)})
	got := embedded[struct{ Forecasts []briefForecast }](t, &page, err)
	for i, f := range got.Forecasts {
		m := f.Models[0]
		if m.SeriesCount != 10_000 || m.AlertCounts["ForecastAnomaly"] != 10_000 || len(m.Series) != listed || m.Series[0].Trace == nil {
			t.Errorf("forecast %d lists %d of %d series, counts %v, and must plot its first", i, len(m.Series), m.SeriesCount, m.AlertCounts)
		}
	}
	if len(got.Forecasts) != 10 || model.Series[99].Trace == nil {
		t.Errorf("%d of 10 forecasts are there, or the outcome was changed", len(got.Forecasts))
	}
	if outside := regexp.MustCompile(`(?:src|href)="(?:[^d]|d[^a]).{0,50}`).Find(page.Bytes()); outside != nil {
		t.Errorf("the page refers to %s", outside)
	}
}

func TestLargeSimulationIsBounded(t *testing.T) {
	values := slices.Repeat(simulate.Values{math.Pi}, 1500)
	runs := slices.Repeat([]simulate.Run{{ReadyReplicas: values}}, 6)
	one := &simulate.Outcome{AsConfigured: runs, EqualCost: runs, Traces: &simulate.Traces{Load: values, Demand: values}}

	var page bytes.Buffer
	err := Simulation(&page, &simulate.Report{Series: slices.Repeat([]*simulate.Outcome{one}, 1000)})
	got := embedded[struct {
		Series []simulate.Outcome
		Count  int `json:"series_count"`
	}](t, &page, err)
	if got.Count != 1000 || len(got.Series) != listed || got.Series[0].Traces == nil || got.Series[listed-1].Traces != nil || runs[0].ReadyReplicas == nil {
		t.Errorf("%d of %d series are listed; the first must be plotted, the last not, and the outcome unchanged", len(got.Series), got.Count)
	}
}
