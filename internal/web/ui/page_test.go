package ui_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/sidecar"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/viewtest"
	"github.com/promcast/promcast/internal/web/ui"
)

// madeUpShop has a service that is being flooded, one that is new, one named in markup, and a disk that fills in two days.
func madeUpShop(t *testing.T) *promtest.Embedded {
	now, random := time.Now(), rand.New(rand.NewPCG(1, 2))
	load := func(at time.Time) float64 {
		return (300 + 100*math.Sin(2*math.Pi*at.Sub(now).Hours()/24)) * (1 + 0.02*random.NormFloat64())
	}
	flooded := func(at time.Time) float64 {
		if at.After(now.Add(-15 * time.Minute)) {
			return 5 * load(at)
		}
		return load(at)
	}
	return promtest.Embed(t, embedded.Options{}, embedded.History{
		From: now.Add(-4 * 24 * time.Hour), To: now.Add(time.Hour), Interval: time.Minute,
		Series: []embedded.Series{
			{Name: `load{service="cart"}`, Value: load},
			{Name: `load{service="search"}`, Value: flooded},
			{Name: `load{service="new"}`, Value: load, Missing: func(at time.Time) bool { return at.Before(now.Add(-time.Hour)) }},
			{Name: fmt.Sprintf("load{service=%q}", markup), Value: load},
			{Name: `used{instance="db"}`, Value: func(at time.Time) float64 { return 0.85 + 0.05*at.Sub(now).Hours()/24 }},
		},
	})
}

// serve runs promcast under a route prefix until the test ends, and returns the page's address.
func serve(t *testing.T, configuration string, disableUI bool) string {
	listening, stopped := make(chan sidecar.Addresses, 1), make(chan error, 1)
	go func() {
		stopped <- sidecar.Run(t.Context(), sidecar.Options{
			Load:      func() (*config.Config, error) { return config.Parse([]byte(configuration), "") },
			Web:       sidecar.WebOptions{ListenAddresses: []string{"127.0.0.1:0"}, RoutePrefix: "/inner", DisableUI: disableUI},
			Listening: func(bound sidecar.Addresses) { listening <- bound },
		})
	}()
	select {
	case bound := <-listening:
		t.Cleanup(func() { check(t, <-stopped) })
		return "http://" + bound.Web + "/inner/"
	case err := <-stopped:
		t.Fatal(err)
		return ""
	}
}

func (b browser) testPage(t *testing.T) {
	home := serve(t, fmt.Sprintf(`
source: {url: %q}
defaults: {step: 5m, history: 4d}
forecasts:
- {name: load, expr: load, scaling: {per_replica: 100}, events: [{name: sale, start: %d, end: %d, factor: 2, selector: '{service="search"}'}]}
- {name: disk, expr: used, limit: {above: 0.95}}`, madeUpShop(t).URL, time.Now().Add(70*time.Minute).Unix(), time.Now().Add(90*time.Minute).Unix()), false)
	promtest.Eventually(t, func() error { _, err := promtest.Get(home + "-/ready"); return err })

	t.Run("opens on what needs attention", func(t *testing.T) {
		tab := b.open(t, home, "")
		tab.awaitText("#heading", "search", "Abnormal")
		tab.awaitValue(`[...document.querySelectorAll("#series b")].map((b) => b.textContent)`, "search,db,"+markup+",cart,new")
		for _, color := range []string{"observed", "forecast", "demand", "anomaly", "event"} {
			tab.awaitInk(color, true)
		}
		tab.awaitText("#figures", "In 5m", "In 1h", "replicas")
		tab.awaitText("#reasons", "daily", "still learning the weekly season. That takes", "Band held", "Member weights")
		x, y := tab.at(0.5)
		tab.do(chromedp.MouseEvent("mouseMoved", x, y))
		tab.awaitText(".tooltip", "Observed", "Normal range")
		tab.press(".legend button", "Demand")
		tab.awaitInk("demand", false)
		tab.press(".legend button", "Demand")
		tab.awaitInk("demand", true)

		tab.press("#series a", "db")
		tab.awaitText("#heading", "On course to reach its limit of 0.95 around", "Limit in")
		tab.awaitInk("limit", true)
		tab.awaitValue(query("#snippets")+`.innerText.match(/Alert rule|ScaledObject/g)`, "Alert rule")
		tab.awaitInk("event", false)
		tab.press("#series a", "new")
		tab.awaitText("#heading", "Not ready", "the first forecast is in 1h")
		tab.awaitInk("forecast", false)
		tab.fitsPhone()
	})

	t.Run("search, zoom and share", func(t *testing.T) {
		tab := b.open(t, home, "")
		tab.awaitCount("#series a", 5)
		tab.value(`dispatchEvent(new KeyboardEvent("keydown", {key: "/"}))`)
		tab.do(chromedp.KeyEvent("CART\r"))
		tab.awaitCount("#series a", 1)
		tab.awaitText("h2", "cart")
		tab.drag()
		link := tab.await("location.hash", func(hash string) bool { return strings.Contains(hash, "range=") })
		tab.doubleClick()
		tab.awaitText(`#ranges [aria-pressed="true"]`, "Days")
		tab.value("history.back()")
		tab.awaitValue("location.hash", link)
		tab.awaitCount(`#ranges [aria-pressed="true"]`, 0)
		zoomed := tab.value(plotted)

		colleague := b.open(t, home, link)
		colleague.awaitText("h2", "cart")
		colleague.awaitValue(plotted, zoomed)
		colleague.awaitValue(query("#search")+".value", "CART")
		colleague.awaitCount("#series a", 1)
	})

	t.Run("feedback", func(t *testing.T) { b.testFeedback(t, home) })

	t.Run("touch, keyboard and print", func(t *testing.T) { b.testWithoutMouse(t, home) })

	t.Run("themes", func(t *testing.T) {
		const background, light, dark = "getComputedStyle(document.body).backgroundColor", "rgb(245, 246, 248)", "rgb(15, 18, 24)"
		tab := b.open(t, home, "")
		tab.awaitValue(background, light)
		tab.awaitInk("forecast", true)
		tab.prefer("dark")
		tab.awaitValue(background, dark)
		tab.awaitInk("forecast", true)
		tab.press("#theme", "")
		tab.awaitValue(background, light)
		tab.do(chromedp.Reload())
		tab.awaitInk("forecast", true)
		tab.awaitValue(background, light)
		tab.value("localStorage.clear()")
	})

	t.Run("markup stays text behind a proxy", func(t *testing.T) {
		target, err := url.Parse(home)
		check(t, err)
		proxy := httptest.NewServer(http.StripPrefix("/tools/promcast", httputil.NewSingleHostReverseProxy(target)))
		t.Cleanup(proxy.Close)
		tab := b.open(t, proxy.URL+"/tools/promcast/", "#search="+url.QueryEscape("<img src"))
		tab.awaitText("h2", markup)
		tab.awaitInk("forecast", true)
		for name, want := range map[string]string{"PromQL": "forecast_value{", "Alert rule": "alert: SeriesAnomaly", "ScaledObject": "kind: ScaledObject"} {
			tab.press("#snippets button", name)
			tab.awaitText("#snippets", want, "</script><img")
		}
		tab.awaitCount("main img, nav img", 0)
		tab.awaitValue("document.title", markup+" – promcast")
		tab.press("#snippets button", "Copy")
		tab.awaitValue(`getSelection().toString().trim() === `+query("#snippets pre")+".textContent.trim()", "true")
	})
}

// testFleet has a board with no history behind it, as while promcast starts.
func (b browser) testFleet(t *testing.T) {
	fleet, broken := viewtest.Fleet("fleet", 10_000), viewtest.Forecast("broken")
	fleet.Series[9_876].Limit.Likely, broken.ReadError = 0, markup
	board := viewtest.NewBoard(fleet, broken)
	var down atomic.Bool
	page := ui.Handler(board, board, &incident.Log{}, nil)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		page.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)

	tab := b.open(t, server.URL+"/", "")
	tab.expected = "Failed to load resource"
	tab.awaitText("h2", "service-09876")
	tab.awaitCount("#series a", 50)
	tab.press("#next", "")
	tab.awaitText("#pager", "51–100 of 10,000 series")
	tab.value(`location.hash = "page=9999&series=gone"`)
	tab.awaitText("#pager", "9,951–10,000 of")
	tab.awaitText("#notices", `There is no series "gone" here`)
	tab.press("#forecasts a", "broken")
	tab.awaitText("#notices", "Forecast broken cannot be read: "+markup)

	down.Store(true)
	tab.press("#forecasts a", "fleet")
	tab.awaitText("#connection", "promcast does not answer (HTTP 502)")
	down.Store(false)
	tab.awaitText("h2", "service-09876")
	tab.awaitCount("#notices p, #connection:not([hidden])", 0)
}

// serveBoard returns the address of a page that shows the forecasts.
func serveBoard(t *testing.T, forecasts ...*view.Forecast) string {
	board, incidents := viewtest.NewBoard(forecasts...), &incident.Log{}
	incidents.Update(forecasts, time.Now())
	server := httptest.NewServer(ui.Handler(board, board, incidents, nil))
	t.Cleanup(server.Close)
	return server.URL + "/"
}

func (b browser) openBoard(t *testing.T, series ...*view.Series) *tab {
	return b.open(t, serveBoard(t, viewtest.Forecast("made-up", series...)), "")
}

func (b browser) testHeadlines(t *testing.T) {
	abnormal := func(name string, observed float64) *view.Series {
		series := viewtest.Series(100, "service", name)
		series.Anomaly, series.Observed = true, observed
		return series
	}
	tab := b.openBoard(t, abnormal("calm", 100), abnormal("gap", math.NaN()), abnormal("high", 300))
	for name, want := range map[string]string{
		"calm": "Abnormal, though 100 is within the expected 98 to 104.",
		"gap":  "Abnormal. ",
		"high": "Abnormal: 300, where 98 to 104 was expected.",
	} {
		tab.press("#series a", name)
		tab.awaitText("#heading", want)
	}
}

func (b browser) testNames(t *testing.T) {
	disk := func(device, mountpoint string) *view.Series {
		return viewtest.Series(1, "container", "node-exporter", "device", device, "fstype", "ext4", "instance", "10.0.0.1:9100", "mountpoint", mountpoint)
	}
	tab := b.openBoard(t, disk("/dev/nvme0n1p1", "/"), disk("/dev/nvme1n1", "/var/lib/postgresql"))
	const names = `[...document.querySelectorAll("#series b")]`
	tab.awaitValue(names+".map((b) => b.textContent)", "/dev/nvme0n1p1 · /,/dev/nvme1n1 · /var/lib/postgresql")
	tab.awaitValue(names+".some((b) => b.scrollHeight > b.clientHeight || b.scrollWidth > b.clientWidth)", "false")
	tab.awaitText("h2", "node-exporter · /dev/nvme0n1p1 · ext4")
}
