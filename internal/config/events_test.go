package config

import (
	"fmt"
	"strings"
	"testing"

	"github.com/prometheus/prometheus/model/labels"
)

func TestEvents(t *testing.T) {
	f := mustParse(t, one("timezone: Europe/Berlin", "events:",
		`- {name: sale, start: 1970-01-01T02:00, end: 1970-01-01T03:00, selector: '{service="cart"}', factor: 3}`,
		"- {name: deploy, expr: 'changes(start[10m]) > 0'}", "- 10/20", `- '30/40/0.5/{path="/api"}'`)).Forecasts[0]
	forecasters, err := f.Forecasters()
	if err != nil {
		t.Fatal(err)
	}
	of := func(pairs ...string) (events []string) {
		forecaster, err := forecasters.For(labels.FromStrings(pairs...))
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range forecaster.Config().Events {
			events = append(events, fmt.Sprintf("%s %d %d %s %g", e.Name, max(e.Start.Unix(), 0), max(e.End.Unix(), 0), e.Signal, e.Factor))
		}
		return events
	}
	common := []string{"deploy 0 0 changes(start[10m]) > 0 0", "event 10 20  0"}
	equal(t, "any series", of(), common)
	equal(t, "the cart's API", of("service", "cart", "path", "/api"), append(common, "sale 3600 7200  3", "event 30 40  0.5"))
	equal(t, "the expressions", f.EventExprs(), []string{"changes(start[10m]) > 0"})
}

func TestBadEventsNameTheirCause(t *testing.T) {
	var many []string
	for i := range maxEventExprs + 1 {
		many = append(many, fmt.Sprintf("{name: e%d, expr: up > %[1]d}", i))
	}
	for events, want := range map[string]string{
		"10/20/0":                        `must be a factor above 0, from 0.000001 to 1000000, not "0"`,
		"{start: 1, end: 2, factor: -3}": `must be a factor above 0`,
		"10/20/NaN":                      `must be a factor above 0`,
		"20/10":                          "the event must end after it starts",
		"1900-01-01/1970-01-02":          "the event must lie in the years from 1970",
		"friday/20":                      `"friday" is not a time`,
		"{name: sale, start: 10}":        "needs a start and an end",
		"{start: 1, end: 2, expr: up}":   "but not both",
		"{expr: 'up['}":                  "parse error",
		"{start: 1, end: 2, facter: 2}":  `the nearest valid key is "factor"`,
		`{name: "a\nb", expr: up}`:       "printable characters",
		"{expr: up, selector: cart}":     "needs braces",
		"{name: a, expr: up}, {name: a, start: 1, end: 2, selector: 'x{}'}": "needs a name of its own",
		strings.Join(many, ", "): "more than the limit of 16",
	} {
		if _, err := Parse([]byte(one("events: ["+events+"]")), ""); err == nil || !strings.Contains(err.Error(), "line 5: events") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %q", events, err, want)
		}
	}
}
