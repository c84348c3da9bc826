package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

func TestBacktestOfAConfigurationOutlivesABadForecast(t *testing.T) {
	t.Parallel()
	end := time.Unix(1704067200, 0)
	db := promtest.Embed(t, embedded.Options{}, embedded.History{From: end.Add(-2 * time.Hour), To: end, Interval: time.Minute, Series: []embedded.Series{
		{Name: `load{service="cart"}`, Value: func(time.Time) float64 { return 7 }, Missing: func(t time.Time) bool { return end.Sub(t) < 30*time.Minute }},
	}})
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "promcast.yml"), []byte(`
source: {url: "`+db.URL+`"}
forecasts:
  - {name: typo, expr: laod}
  - {name: gaps, expr: load, quantiles: [0.9]}
  - {name: zeros, expr: sum(load), absent: zero}`), 0o600); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), "promcast", "backtest", "--config.file=promcast.yml", "--end=1704067200", "--steps=steps.csv", "--forecasts=forecasts.csv")
	command.Dir = dir
	out, err := command.CombinedOutput()
	if err == nil {
		t.Error("the exit status hides the bad forecast")
	}
	for _, name := range []string{"steps.csv", "forecasts.csv"} {
		rows, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		out = append(out, rows...)
	}
	for _, want := range []string{
		"forecast typo: the expression has no samples", "Forecast gaps: 1 series, 121 steps of 1m", "Forecast zeros: 1 series", "1 ForecastStale",
		`"gaps:load{service=""cart""}",1704067200,,`, "\nzeros:{},1704067200,0,",
		"value,q0.05,q0.9,q0.95\n", `",1704063600,1704063900,7,7,,7,` + "\n",
	} {
		if !strings.Contains(string(out), want) {
			t.Errorf("want %q in\n%.2000s", want, out)
		}
	}
}
