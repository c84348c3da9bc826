package api

import (
	"encoding/json"
	"fmt"
	"net/url"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

// incidentsOn returns a log that has seen the board as it is now.
func incidentsOn(board view.Board) *incident.Log {
	var log incident.Log
	log.Update(board.Forecasts(), time.Now())
	return &log
}

func abnormalSince(start int64, observed float64, labelPairs ...string) *view.Series {
	s := viewtest.Series(100, labelPairs...)
	s.Anomaly, s.AnomalyStart, s.Observed = true, time.Unix(start, 0), observed
	return s
}

func outageBoard() *viewtest.Board {
	return viewtest.NewBoard(
		viewtest.Forecast("errors", abnormalSince(1060, 900, "service", "cart", "zone", "a"), abnormalSince(9000, 200, "service", "mail", "zone", "b")),
		viewtest.Forecast("requests", abnormalSince(1120, 3, "service", "cart", "zone", "a"), abnormalSince(1000, 0, "service", "db", "zone", "a")))
}

func TestIncidents(t *testing.T) {
	const outage, mail = " 3 map[zone:a] [{service cart 2}] requests/db/down errors/cart/up requests/cart/down;", " 1 map[service:mail zone:b] [] errors/mail/up;"
	board := outageBoard()
	cart := board.Forecasts()[0].Series[0]
	for query, want := range map[string]string{
		"":                          "2:" + mail + outage,
		"forecast=requests":         "1:" + outage,
		"min_anomalies=2":           "1:" + outage,
		`selector={service="mail"}`: "1:" + mail,
		"offset=1&anomalies=1":      "2: 3 map[zone:a] [{service cart 2}] requests/db/down;",
		"open=false":                "0:",
		"open=true&limit=0":         "2:",
		fmt.Sprintf("series=%016x", idOf("errors", cart.Labels)): "1:" + outage,
	} {
		page := decode[struct {
			Total     int
			Incidents []incidentInfo
		}](t, board, "incidents?"+query)
		got := fmt.Sprint(page.Total, ":")
		for _, i := range page.Incidents {
			got += fmt.Sprintf(" %d %v %v", i.AnomalyCount, i.Labels, i.FrequentLabels)
			for _, a := range i.Anomalies {
				got += fmt.Sprintf(" %s/%s/%s", a.Forecast, a.Labels["service"], a.Direction)
			}
			got += ";"
		}
		if got != want {
			t.Errorf("%s gives\n%s, not\n%s", query, got, want)
		}
	}
	if got := decode[incidentInfo](t, board, fmt.Sprintf("incidents/1060-%016x", idOf("errors", cart.Labels))); got.Start != 1000 {
		t.Errorf("a later anomaly's ID gives %+v", got)
	}
}

func TestLocateFindsTheSeriesOfAnAlert(t *testing.T) {
	f := viewtest.Forecast("f",
		viewtest.Series(0, "job", "shop"), viewtest.Series(1, "job", "shop", "zone", "a"), viewtest.Series(2, "job", "promcast"),
		viewtest.Series(3, "http.route", "/", "model", "m"), viewtest.Series(4, "exported_job", "inner", "job", "outer"))
	for alert, want := range map[string]float64{
		`"job": "shop", "namespace": "monitoring"`:                                     0,
		`"job": "shop", "zone": "a"`:                                                   1,
		`"job": "promcast", "exported_job": "shop"`:                                    0,
		`"job": "promcast", "exported_job": "promcast"`:                                2,
		`"http.route": "/", "exported_model": "m"`:                                     3,
		`"http_route": "/", "exported_model": "m", "job": "p"`:                         3,
		`"job": "outer", "exported_job": "inner"`:                                      4,
		`"job": "promcast", "exported_job": "inner", "exported_exported_job": "outer"`: 4,
		`"job": "other"`: -1,
	} {
		got := summary{Observed: -1}
		response := get(viewtest.NewBoard(f), "locate?labels="+url.QueryEscape(`{"forecast": "f", `+alert+"}"))
		if err := json.Unmarshal(response.Body.Bytes(), &got); err != nil || float64(got.Observed) != want {
			t.Errorf("%s gives %s", alert, response.Body)
		}
	}
}

func TestFilterByTheLabelsOfForecasts(t *testing.T) {
	board := outageBoard()
	board.Forecasts()[1].Config.Labels = labels.FromStrings("team", "shop")
	for target, want := range map[string]int{
		`series?forecast_labels={team="shop"}`: 2, "series?search=team=shop+cart": 1, `series?forecast_labels={zone="a"}`: 0,
		`incidents?forecast_labels={team="shop"}`: 1, `incidents?forecast_labels={team=""}`: 2,
	} {
		if got := decode[struct{ Total int }](t, board, target).Total; got != want {
			t.Errorf("%s finds %d, not %d", target, got, want)
		}
	}
}
