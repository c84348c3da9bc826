package ui_test

import (
	"fmt"
	"math"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

func (b browser) testIncidents(t *testing.T) {
	began := time.Now().Truncate(time.Hour).Add(-time.Hour)
	abnormal := func(after time.Duration, observed float64, service string) *view.Series {
		s := viewtest.Series(100, "service", service, "zone", "a")
		s.Anomaly, s.AnomalyStart, s.Observed = true, began.Add(after), observed
		return s
	}
	dead := viewtest.Aged(abnormal(3*time.Minute, math.NaN(), "mail"), time.Hour)
	latency := viewtest.Forecast("latency", abnormal(time.Minute, 5400, markup), abnormal(time.Hour, 0.25, "later"))
	latency.Config.Unit, latency.Config.Labels = "seconds", labels.FromStrings("team", markup)
	home := serveBoard(t, viewtest.Forecast("requests", abnormal(0, 3, "db"), dead), latency)

	tab := b.open(t, home, fmt.Sprintf("#forecast=latency&at=%d&label.job=promcast&label.zone=a&label.service=%s&label.team=%[2]s", began.Unix()+60, url.QueryEscape(markup)))
	tab.awaitText("#heading", markup, "1.5 h, where", "Part of an incident: 3 anomalies in requests, latency. The first was db")
	tab.awaitText("#views", "2 open")
	tab.press("#heading a", "3 anomalies")
	tab.awaitText("#incidents", `zone="a"`, "+ 1m", "↑ 1.5 h, expected 1.683 min", "No data")
	tab.awaitValue(`[...document.querySelectorAll("#incidents td a")].map((a) => a.textContent)`, "db,"+markup+",mail")
	tab.awaitCount("main img", 0)
	tab.press("#incidents td a", "mail")
	tab.awaitText("#heading", "and not seen to recover")
	tab.press("#mark-silence", "")
	tab.press("#choices button", "retired")
	tab.awaitText("#choices", "accepted_changes", `service="mail"`)
	tab.press("#all-incidents", "")
	tab.awaitCount(".incident", 2)
	tab.press("#forecasts a", "requests")
	tab.awaitCount(".incident", 1)
	tab.choose(`"Labels of forecasts"`, 1)
	tab.awaitValue(`[...document.querySelectorAll("#forecasts a > :first-child, #series .hint")].map((e) => e.textContent)`, "All forecasts,latency,latency,latency")

	lost := b.open(t, home, "#forecast=latency&label.service=retired")
	lost.expected = "Failed to load resource"
	lost.awaitText("#notices", "has no series with the labels of this alert")
	lost.awaitValue(query("#detail")+".hidden", "true")
}

func (b browser) testConditions(t *testing.T) {
	series := viewtest.Series(1.5 * (1 << 30))
	series.Status, series.DemandBasis = forecast.Incomplete, forecast.DemandBasis{Quantile: 0.82, Weight: 1, Gain: 0.43}
	f := viewtest.Forecast("memory", series)
	f.Config.Unit, f.Replaying = "bytes", 2
	tab := b.open(t, serveBoard(t, f), "")
	tab.awaitText("#figures", "1.5 GiB", "1.500000001 GiB")
	tab.awaitText("#heading", "Incomplete", "late or lost")
	tab.awaitText("#reasons", "follows the forecast: the 0.82 quantile", "avoided about 40%")
	tab.awaitText("#notices", "Forecast memory is replaying the history of 2 series")
}

// testFeedback needs the made-up shop, whose search service is being flooded.
func (b browser) testFeedback(t *testing.T, home string) {
	tab := b.open(t, home, "")
	tab.awaitText("h2", "search")
	awaitNewRange := func(act func()) {
		t.Helper()
		const yaml = `document.querySelector("#choices pre")?.textContent`
		before := tab.value(yaml)
		act()
		tab.await(yaml, func(now string) bool {
			return now != before && strings.Contains(now, `selector: '{__name__="load", service="search"}'`)
		})
	}
	shown := tab.value(plotted)
	fromX, y := tab.at(0.2)
	toX, _ := tab.at(0.4)
	awaitNewRange(func() {
		tab.press("#mark-drag", "")
		tab.do(chromedp.DragAndDropXY(fromX, y, toX, y, 3))
	})
	tab.awaitText(".legend", "Selected")
	awaitNewRange(func() {
		held := chromedp.ButtonModifiers(chromedp.ModifierShift)
		tab.do(chromedp.MouseEvent("mousePressed", toX, y, chromedp.ButtonLeft, held), chromedp.MouseEvent("mouseMoved", toX+90, y, chromedp.ButtonLeft, held),
			chromedp.MouseEvent("mouseReleased", toX+90, y, chromedp.ButtonLeft, held))
	})
	if hash := tab.value("location.hash"); strings.Contains(hash, "range=") {
		t.Errorf("selecting zoomed from %s: %s", shown, hash)
	}

	enter := func(id, value string) {
		tab.value(fmt.Sprintf(`((f) => (f.value = %q, f.dispatchEvent(new Event("change"))))(%s)`, value, query(id)))
	}
	enter("#mark-from", "2020-03-01T14:00")
	enter("#mark-to", "2020-03-01T13:00")
	tab.awaitValue(query("#mark-error")+".hidden", "false")
	enter("#mark-to", "2020-03-01T16:00")
	tab.awaitText("#choices", "exclude:", "{start: '2020-03-01T14:00:00Z', end: '2020-03-01T16:00:00Z'", "forecast: load}")

	awaitNewRange(func() {
		tab.value(query("#mark-anomalies button:last-child") + ".focus()")
		tab.do(chromedp.KeyEvent("\r"))
	})
	tab.press("#choices button", "a rise is harmless")
	tab.awaitText("#choices", "direction: down")
	tab.fitsPhone()
	tab.press("#mark-clear", "")
	tab.awaitCount("#choices pre", 0)
}
