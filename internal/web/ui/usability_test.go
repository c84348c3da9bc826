package ui_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/teams"
	"github.com/promcast/promcast/internal/testing/viewtest"
	"github.com/promcast/promcast/internal/web/ui"
)

func (b browser) testUnknown(t *testing.T) {
	waiting, young := viewtest.Series(1, "disk", "waiting"), viewtest.Series(1, "disk", "young")
	waiting.Time = waiting.Time.Add(-36 * time.Minute)
	young.Status, young.Limit.Likely = forecast.WarmingUp, 0
	proxied, starting := viewtest.Forecast("proxied"), viewtest.Forecast("starting")
	proxied.ReadError, starting.Loading = "HTTP 502: <html><head><title>502 Bad Gateway</title></head><body><h1>", true
	board := viewtest.NewBoard(viewtest.Forecast("hanging", waiting), viewtest.Forecast("new", young), proxied, starting)
	var hung atomic.Bool
	page := ui.Handler(board, board, &incident.Log{}, nil)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if hung.Load() {
			<-r.Context().Done()
			return
		}
		page.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)

	tab := b.open(t, server.URL+"/", "#series=1")
	tab.expected = "Failed to load resource"
	tab.awaitText("#notices", "still reading its history, and does not have the series", "cannot be read: HTTP 502: 502 Bad Gateway", "Forecast hanging is 30m")
	tab.press("#series a", "waiting")
	tab.awaitText("#heading", "Overdue", "present state is not known", "Limit in 1h 30m")
	tab.press("#series a", "young")
	tab.awaitText("#heading", "At limit", "It has reached its limit")

	hung.Store(true)
	tab.press("#series a", "waiting")
	tab.awaitText("#connection", "slow to answer")
	tab.awaitValue(query("#detail")+".hidden && "+query("#connection")+".getBoundingClientRect().top === 0", "true")
}

func (b browser) testRefusedFile(t *testing.T) {
	board := viewtest.NewBoard()
	server := httptest.NewServer(ui.Handler(board, board, &incident.Log{}, func() []teams.Status {
		return []teams.Status{{Key: teams.Key{Kind: "file", ID: "good.yml"}}, {Key: teams.Key{Kind: "file", ID: "shop.yml"}, Error: markup}}
	}))
	t.Cleanup(server.Close)
	tab := b.open(t, server.URL+"/", "")
	tab.awaitText("#notices", "The file shop.yml is refused, and none of it runs: "+markup, "No forecast is configured")
	tab.awaitCount("#notices p", 2)
}

func (b browser) testFinding(t *testing.T) {
	fleet := viewtest.Fleet("fleet", 120)
	home := serveBoard(t, fleet, viewtest.Forecast("twins", viewtest.Series(1, "from", "x"), viewtest.Series(1, "to", "x")))
	tab := b.open(t, home, "#search=service-00095")
	tab.awaitText("h2", "service-00095")
	id := tab.value(`new URLSearchParams(location.hash.slice(1)).get("series")`)

	tab = b.open(t, home, "#series="+id)
	tab.awaitText("#pager", "51–100")
	tab.awaitValue(query("#series [aria-current]")+".getBoundingClientRect().bottom <= innerHeight", "true")
	tab.press(".legend button", "Observed")
	tab.value(query("main") + ".scrollTo(0, 200)")
	tab.press("#previous", "")
	tab.awaitText("#pager", "1–50")
	tab.press("#series a", "service-00003")
	tab.awaitText("h2", "service-00003")
	tab.awaitValue(fmt.Sprintf("[%s.scrollTop, %s.scrollTop, %s]", query("main"), query("#series"), query(`.legend [aria-pressed="false"]`)), "0,0,")

	tab.press("#forecasts a", "twins")
	tab.awaitValue(`[...document.querySelectorAll("#series b")].map((b) => b.textContent)`, "from=x,to=x")
	tab.value(`location.hash = "search=nothing"`)
	tab.awaitText("#series", "No series matches")
}

func (b browser) testFigures(t *testing.T) {
	series := viewtest.Series(999_960)
	series.Horizons[0].Value, series.Horizons[0].Skill = 500_000.25, -10
	tab := b.openBoard(t, series)
	tab.awaitText("#series", "1M")
	tab.awaitText("#figures", "500k\n90%: 499.96k to 500.05k")
	tab.awaitText("#reasons", "over 10 times")
	for script, want := range map[string]string{
		`extent({lines: [{times: [0, 1], values: [100, 100.00001]}]}, [0, 1]).map(Math.round)`:                                            "92,108",
		`extent({lines: [{times: [0, 1], values: [100, 101]}], bands: [{times: [0], lower: [0], upper: [1e6]}]}, [0, 1]).map(Math.round)`: "96,105",
	} {
		tab.value(`import("./static/shared/layers.js").then(({extent}) => (window.result = ` + script + "))")
		tab.awaitValue("window.result", want)
	}
}

func (b browser) testWithoutMouse(t *testing.T, home string) {
	tab := b.open(t, home, "")
	tab.awaitInk("observed", true)
	tab.do(chromedp.KeyEvent("\t\r"))
	tab.awaitValue("document.activeElement.id", "picture")

	// Each gesture gives the fingers' places across the plot, at its start and at its end.
	for _, gesture := range []string{"[[0.2], [0.7]]", "[[0.4, 0.6], [0.1, 0.9]]"} {
		const width = `(([from, to]) => to - from)((new URLSearchParams(location.hash.slice(1)).get("range") ?? "0-1e9").split("-"))`
		before, shown := tab.value(width), tab.value(plotted)
		tab.value(`((target, [from, to]) => [["touchstart", from], ["touchmove", to], ["touchend", []]].forEach(([type, places]) => {
			const box = target.getBoundingClientRect();
			target.dispatchEvent(Object.assign(new Event(type), {touches: places.map((share) => ({clientX: box.x + share * box.width}))}));
		}))(` + query(".u-over") + ", " + gesture + ")")
		tab.awaitValue(width+" < 0.6 * "+before, "true")
		tab.await(plotted, func(now string) bool { return now != shown })
	}

	tab.prefer("dark")
	tab.awaitValue("getComputedStyle(document.body).color", "rgb(229, 232, 238)")
	tab.value(`dispatchEvent(new Event("beforeprint"))`)
	tab.await("getComputedStyle(document.body).color", func(ink string) bool { return strings.HasPrefix(ink, "rgb(27,") })
	tab.awaitInk("observed", true)
}
