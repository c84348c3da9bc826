package ui_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/planning"
	"github.com/promcast/promcast/internal/testing/viewtest"
	"github.com/promcast/promcast/internal/web/report"
	"github.com/promcast/promcast/internal/web/ui"
)

// planner gives every series 30 made-up days, which grow from 20 to 50.
type planner struct {
	view.Inspector
	model *forecast.PeakModel
}

func newPlanner(t *testing.T, inspector view.Inspector) planner {
	forecaster, err := forecast.New(forecast.Config{Step: time.Hour})
	check(t, err)
	hours := make([]forecast.Hour, 30*24)
	for i := range hours {
		load := 20 + float64(i)/24 + float64(i*i%11)/5
		hours[i] = forecast.Hour{Start: time.Now().Truncate(time.Hour).Add(time.Duration(i-len(hours)) * time.Hour), Mean: load, High: load}
	}
	return planner{inspector, forecaster.FitPeaks(hours)}
}

func (p planner) Outlooks(_ view.Pacer, q view.OutlookQuery) ([]view.Outlook, error) {
	outlooks := make([]view.Outlook, len(q.Series))
	for i := range outlooks {
		o := &outlooks[i]
		if o.Values, o.Unknown = p.model.Peak(q.From, q.Window, q.Quantiles); q.Daily {
			o.Past = p.model.History()
			o.Future, _ = p.model.DailyPeaks(q.From, q.Window, q.Quantiles)
		}
	}
	return outlooks, nil
}

func (b browser) testCapacity(t *testing.T) {
	fleet, broken := viewtest.Fleet("fleet", 22), viewtest.Forecast("broken")
	fleet.Config.Learner.Limit, broken.ReadError = &forecast.Limit{Value: 1000}, markup
	fleet.Series[21].Limit = forecast.TimeLeft{Likely: 1800, Earliest: 900, Latest: 3600}
	board := viewtest.NewBoard(fleet, broken)
	server := httptest.NewServer(ui.Handler(board, newPlanner(t, board), &incident.Log{}, nil))
	t.Cleanup(server.Close)

	tab := b.open(t, server.URL+"/", "")
	tab.press("#plan-capacity", "")
	tab.awaitText("#capacity .card tbody tr", "service-00021", "In ")
	tab.awaitText("#capacity .notice", markup)
	tab.awaitCount("#capacity canvas", 20)
	tab.press("#within-90d", "")
	tab.awaitText("#capacity", "Unknown: too little history: it needs 60 whole days")
	tab.press("#capacity button", "Next")
	tab.awaitCount("#capacity canvas", 2)
	tab.fitsPhone()
	tab.press("#capacity table a", "")
	tab.awaitCount("#capacity:not([hidden])", 0)

	address, err := url.Parse(server.URL)
	check(t, err)
	outlook, err := planning.Client{HTTP: http.DefaultClient, URL: address}.Fetch(t.Context(), url.Values{}, true)
	check(t, err)
	tab = b.openFile(t, func(w io.Writer) error { return report.Capacity(w, outlook) })
	tab.awaitText("#report", "Capacity within 30d", markup, "service-00021")
	tab.awaitCount("canvas", 22)
	tab.awaitInk("forecast", true)
}
