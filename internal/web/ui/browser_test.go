package ui_test

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// markup would load an image, run a script or end the element around it, if it did not stay text.
const markup = `</script><img src=x onerror="document.title='ran'"><!--&amp;`

// TestInChromium has one browser for all, since starting one is the larger part of the cost.
func TestInChromium(t *testing.T) {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.DisableGPU, chromedp.Env("TZ=UTC"), chromedp.StartTimeout(2*time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stop := chromedp.NewExecAllocator(t.Context(), options...)
	defer stop()
	ctx, quit := chromedp.NewContext(allocator)
	defer quit()
	check(t, chromedp.Do(ctx))

	b := browser{ctx}
	t.Run("page", b.testPage)
	t.Run("fleet", b.testFleet)
	t.Run("headlines", b.testHeadlines)
	t.Run("names", b.testNames)
	t.Run("incidents", b.testIncidents)
	t.Run("conditions", b.testConditions)
	t.Run("what is not known", b.testUnknown)
	t.Run("finding a series", b.testFinding)
	t.Run("a refused file", b.testRefusedFile)
	t.Run("figures", b.testFigures)
	t.Run("capacity", b.testCapacity)
	t.Run("backtest report", b.testBacktestReport)
	t.Run("simulate report", b.testSimulateReport)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type browser struct{ ctx context.Context }

// tab fails its test if the console has any message, or if a request goes outside home.
type tab struct {
	*testing.T
	ctx context.Context

	mu       sync.Mutex
	faults   []string
	expected string // part of the console messages that must come
}

func (b browser) open(t *testing.T, home, rest string) *tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(b.ctx)
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	tab := &tab{T: t, ctx: ctx}
	check(t, chromedp.Listen(ctx, func(event any) {
		sent, ok := event.(*network.EventRequestWillBeSent)
		if ok && !strings.HasPrefix(sent.Request.URL, home) && !strings.HasPrefix(sent.Request.URL, "data:") {
			tab.note("a request for " + sent.Request.URL)
		}
	}))
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for message, err := range messages {
			if err == nil {
				tab.note(message.String())
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		cancel()
		reading.Wait()
		tab.mu.Lock()
		defer tab.mu.Unlock()
		if tab.expected != "" && len(tab.faults) == 0 {
			t.Errorf("the console lacks %q", tab.expected)
		}
		for _, fault := range tab.faults {
			if tab.expected == "" || !strings.Contains(fault, tab.expected) {
				t.Errorf("%.500s", fault)
			}
		}
	})
	tab.prefer("light")
	tab.do(chromedp.EmulateViewport(1280, 900), chromedp.Navigate(home+rest))
	return tab
}

func (t *tab) note(fault string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.faults = append(t.faults, fault)
}

func (t *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	check(t, chromedp.Do(t.ctx, steps...))
}

func (t *tab) prefer(scheme string) {
	t.Helper()
	_, err := chromedp.Call(t.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	check(t, err)
}

// await returns the value of a script, as text, once accept takes it.
func (t *tab) await(script string, accept func(string) bool) (value string) {
	t.Helper()
	promtest.Eventually(t, func() (err error) {
		if value, err = chromedp.Run(t.ctx, chromedp.Evaluate[string]("String("+script+")")); err == nil && !accept(value) {
			err = fmt.Errorf("%s is %.3000q", script, value)
		}
		return err
	})
	return value
}

func (t *tab) value(script string) string {
	t.Helper()
	return t.await(script, func(string) bool { return true })
}

func (t *tab) awaitValue(script, want string) {
	t.Helper()
	t.await(script, func(got string) bool { return got == want })
}

func query(selector string) string { return "document.querySelector(" + strconv.Quote(selector) + ")" }

func (t *tab) awaitText(selector string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		t.await(query(selector)+".innerText", func(text string) bool { return strings.Contains(text, part) })
	}
}

func (t *tab) awaitCount(selector string, want int) {
	t.Helper()
	t.awaitValue(fmt.Sprintf("document.querySelectorAll(%q).length", selector), strconv.Itoa(want))
}

// press clicks the element with some text. It does so in one script, since a refresh may replace the element.
func (t *tab) press(selector, text string) {
	t.Helper()
	t.value(fmt.Sprintf("[...document.querySelectorAll(%q)].find((e) => e.textContent.includes(%q)).click()", selector, text))
}

func (t *tab) choose(label string, index int) {
	t.Helper()
	t.value(fmt.Sprintf(`((s) => (s.selectedIndex = %d, s.dispatchEvent(new Event("change"))))(%s)`, index, query("select[aria-label="+label+"]")))
}

// awaitInk waits until the first plot has, or lacks, pixels in a colour of the style sheet.
func (t *tab) awaitInk(color string, want bool) {
	t.Helper()
	t.awaitValue(fmt.Sprintf(`(() => {
		const canvas = document.querySelector("canvas"), copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
		canvas.style.color = "var(--%s)";
		const wanted = getComputedStyle(canvas).color.match(/\d+/g);
		copy.drawImage(canvas, 0, 0);
		return copy.getImageData(0, 0, canvas.width, canvas.height).data.some((alpha, i, all) =>
			i %% 4 === 3 && alpha > 128 && wanted.every((part, c) => Math.abs(all[i - 3 + c] - part) < 4));
	})()`, color), strconv.FormatBool(want))
}

// plotted names the stretch of time in the first plot.
const plotted = `document.querySelector(".plot").ariaLabel`

// at returns the point that lies a share of the way across the first plot.
func (t *tab) at(share float64) (x, y float64) {
	t.Helper()
	_, err := fmt.Sscanf(t.value(fmt.Sprintf(`((plot) => {
		plot.scrollIntoView({block: "nearest"});
		const box = plot.getBoundingClientRect();
		return [box.x + %g * box.width, box.y + box.height / 2];
	})(%s)`, share, query(".u-over"))), "%g,%g", &x, &y)
	check(t, err)
	return x, y
}

// drag zooms in.
func (t *tab) drag() {
	t.Helper()
	fromX, y := t.at(0.2)
	toX, _ := t.at(0.4)
	before := t.value(plotted)
	t.do(chromedp.DragAndDropXY(fromX, y, toX, y, 3))
	t.await(plotted, func(now string) bool { return now != before })
}

func (t *tab) doubleClick() {
	t.Helper()
	x, y := t.at(0.5)
	t.do(chromedp.MouseClickXY(x, y, chromedp.ClickCount(2)))
}

func (t *tab) fitsPhone() {
	t.Helper()
	t.do(chromedp.EmulateViewport(360, 700))
	t.awaitValue("document.documentElement.scrollWidth <= innerWidth && "+query("canvas")+".clientWidth > 250", "true")
	t.awaitValue(`[...document.querySelectorAll(".scroll")].some((table) => table.scrollWidth > table.clientWidth)`, "false")
}
