package check

import (
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

func TestNamedCounter(t *testing.T) {
	for expr, want := range map[string]string{
		`sum by (job) (requests_total)`:                  "requests_total",
		`max_over_time(requests_total[5m]) * 8`:          "requests_total",
		`rate(errors_total[5m]) / requests_total`:        "requests_total",
		`sum(rate(requests_total[5m]))`:                  "",
		`count(node_cpu_seconds_total)`:                  "",
		`enqueued_total - dequeued_total`:                "",
		`queue_length and on (job) requests_total`:       "",
		`max_over_time(irate(requests_total[1m])[1h:])`:  "",
		`1 - node_memory_MemFree_bytes / memory_maximum`: "",
	} {
		if got := namedCounter(expr); got != want {
			t.Errorf("namedCounter(%s) = %q, want %q", expr, got, want)
		}
	}
}

func TestLive(t *testing.T) {
	now := time.Date(2024, 3, 4, 9, 0, 0, 0, time.UTC)
	wave := func(t time.Time) float64 { return 100 - 50*math.Cos(2*math.Pi*float64(t.Unix())/86400) }
	rising := func(t time.Time) float64 { return float64(t.Unix()) }
	db := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: now.Add(-77 * time.Hour), To: now, Interval: time.Minute,
		Series: []embedded.Series{
			{Name: `load{service="a"}`, Value: wave}, {Name: `load{service="b"}`, Value: wave}, {Name: `load{service="c"}`, Value: wave},
			{Name: `requests_total`, Value: rising}, {Name: `bytes_sent`, Value: rising},
			{Name: `young`, Value: wave, Missing: func(t time.Time) bool { return now.Sub(t) > 10*time.Minute }},
			{Name: `young_total`, Value: rising, Missing: func(t time.Time) bool { return now.Sub(t) > 10*time.Minute }},
			{Name: `gone`, Value: wave, Missing: func(t time.Time) bool { return now.Sub(t) < 10*time.Hour }},
		},
	})
	for _, c := range []struct {
		settings string
		want     []string
		fails    bool
	}{
		// The wave rises through the morning, but is no counter.
		{"expr: load", []string{"series   3\n", "history  3d5h of the 15d asked for; a weekly", "memory   about ", "0 warnings", "Allow about"}, false},
		{"expr: load, history: 1d", []string{"history  1d of the 1d", "0 warnings"}, false},
		{"expr: load, max_series: 2", []string{"1 series would be left out"}, false},
		{"expr: requests_total", []string{"requests_total looks like a raw counter", "1 warning."}, false},
		{"expr: bytes_sent", []string{"bytes_sent looks like a raw counter"}, false},
		{"expr: bytes_sent, limit: {above: 1e12}", []string{"0 warnings"}, false},
		{"expr: 'rate(requests_total[5m])'", []string{"0 warnings"}, false},
		{"expr: young, step: 6h", []string{"series   1\n", "history  0s of the 15d asked for; a first forecast takes 30 steps, or 7d12h"}, false},
		{"expr: young_total, step: 6h", []string{"young_total looks like a raw counter"}, false},
		{"expr: gone", []string{"series   0 now, and at least 1", "returns nothing at present"}, false},
		{"expr: load, scaling: {policy: svr, latency_expr: nope, replicas_expr: load, latency_objective: 1}", []string{"latency_expr returns nothing", "replicas_expr has 3 series"}, false},
		{"expr: laod", []string{"error    the expression returns nothing"}, true},
	} {
		settings, err := config.Parse([]byte("source: {url: '"+db.URL+"', delay: 0s}\nforecasts: [{name: a, "+c.settings+"}]"), "")
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		if err := Live(t.Context(), &out, settings, nil, now); (err != nil) != c.fails {
			t.Errorf("%s: error %v", c.settings, err)
		}
		for _, want := range c.want {
			if !strings.Contains(out.String(), want) {
				t.Errorf("%s: want %q in\n%s", c.settings, want, &out)
			}
		}
	}
}

func TestABrokenTeamFileIsNotCalledValid(t *testing.T) {
	c, err := config.Parse([]byte("source: {url: 'http://127.0.0.1:1'}\nforecasts: [{name: a, expr: up}]"), "")
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	broken := errors.New("teams/shop.yml: the file is empty")
	if err := Files(&out, c, broken); !errors.Is(err, broken) || strings.Contains(out.String(), "valid") {
		t.Errorf("it printed %q, with the error %v", out.String(), err)
	}
}
