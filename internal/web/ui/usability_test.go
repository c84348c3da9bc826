package ui_test

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/teams"
	"github.com/promcast/promcast/internal/testing/viewtest"
	"github.com/promcast/promcast/internal/web/ui"
)

func (b browser) testUnknown(t *testing.T) {
	waiting, young := viewtest.Series(1, "disk", "waiting"), viewtest.Series(1, "disk", "young")
	waiting.Time = waiting.Time.Add(-36 * time.Minute)
	young.Status, young.Limit.Likely = forecast.WarmingUp, 0
	growing := viewtest.Series(1, "disk", "growing")
	growing.Status, growing.Limit = forecast.LearningDaily, forecast.TimeLeft{Likely: math.Inf(1), Earliest: math.Inf(1), Latest: math.Inf(1)}
	proxied, starting := viewtest.Forecast("proxied"), viewtest.Forecast("starting")
	proxied.ReadError, starting.Loading = "HTTP 502: <html><head><title>502 Bad Gateway</title></head><body><h1>", true
	board := viewtest.NewBoard(viewtest.Forecast("hanging", waiting), viewtest.Forecast("new", young, growing), proxied, starting)
	var hung atomic.Bool
	page := ui.Handler(board, newPlanner(t, board), &incident.Log{}, nil)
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
	tab.awaitText("#forecast-new", "1 of 2")
	tab.press("#series a", "growing")
	tab.awaitText("#figures", "Not in sight", "too little history")
	tab.press("#plan-capacity", "")
	tab.awaitText("#capacity", "Too little history to tell: 1 series", `"hanging" is overdue`)
	for state, want := range map[string]string{"overdue": "waiting", "warming up": "young"} {
		tab.value(fmt.Sprintf("location.hash = %q", "search="+state))
		tab.awaitValue(`[...document.querySelectorAll("#series b")].map((b) => b.textContent)`, want)
	}
	tab.value(`location.hash = ""`)
	tab.awaitText("#heading", "young")
	tab.awaitCount("#series a", 3)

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
	tab.awaitText("#figures", "500k\n90% band: 499.96k to 500.05k")
	tab.awaitText("#reasons", "over 10 times")
	for script, want := range map[string]string{
		`extent({lines: [{times: [0, 1], values: [100, 100.00001]}]}, [0, 1]).map(Math.round)`:                                                                 "92,108",
		`extent({lines: [{times: [0, 1], values: [100, 101]}], bands: [{times: [0], lower: [0], upper: [1e6]}], level: {value: 115}}, [0, 1]).map(Math.round)`: "96,105",
	} {
		tab.value(`import("./static/shared/layers.js").then(({extent}) => (window.result = ` + script + "))")
		tab.awaitValue("window.result", want)
	}
	// A report's tables round as Go rounds the sentence above them.
	tab.value(`import("./static/shared/format.js").then(({whole}) => (window.result = [500.5, 501.5].map(whole)))`)
	tab.awaitValue("window.result", fmt.Sprintf("%.0f,%.0f", 500.5, 501.5))

	board := viewtest.NewBoard(viewtest.Forecast("flat", series))
	server := httptest.NewServer(ui.Handler(board, flatPast{board}, &incident.Log{}, nil))
	t.Cleanup(server.Close)
	b.open(t, server.URL+"/", "").awaitText("#reasons", "flat series")
}

// flatPast repeats each series' last step an hour earlier.
type flatPast struct{ view.Inspector }

func (f flatPast) Inspect(name string, series labels.Labels, quantiles []float64) (view.Detail, bool) {
	detail, found := f.Inspector.Inspect(name, series, quantiles)
	detail.Past = append(detail.Past, detail.Past[0])
	detail.Past[0].Time = detail.Past[0].Time.Add(-time.Hour)
	return detail, found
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
