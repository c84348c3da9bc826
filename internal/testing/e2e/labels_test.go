package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func TestLabelsAreOnEveryMetricOfTheirForecast(t *testing.T) {
	t.Parallel()
	source := promtest.Embed(t, embedded.Options{}, embedded.History{
		From: time.Now().Add(-2 * time.Hour), To: time.Now().Add(time.Hour), Interval: time.Minute,
		Series: []embedded.Series{{Name: "load", Value: jitter}, {Name: `load{team="other"}`, Value: jitter}, {Name: `load{a="b", team="shop"}`, Value: jitter}},
	})
	team := writeTemp(t, `
defaults: {labels: {owner: search}}
forecasts: [{name: one, expr: vector(1), history: 1h, labels: {tier: a}}, {name: two, expr: vector(2), history: 1h, labels: {tier: b}}]`)
	promcast := promtest.Serve(t, testenv.FreeAddress(t), "--storage.path="+t.TempDir(), "--config.file="+writeTemp(t, `
source: {url: "`+source.URL+`"}
forecast_files: ["`+team+`"]
forecasts:
  - {name: owned, expr: load, labels: {team: shop}}
  - {name: plain, expr: 'load{team=""}'}`))
	promcast.WaitFor(promcast.URL + "/-/ready")
	scrape, err := promtest.Get(promcast.URL + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(scrape) {
		if strings.Contains(line, `forecast="owned"`) != strings.Contains(line, `team="shop"`) {
			t.Errorf("wrong labels: %s", line)
		}
	}
	for _, want := range []string{
		`forecast_ready{forecast="owned",team="shop"} 1`,
		`forecast_ready{forecast="owned",exported_team="other",team="shop"} 1`,
		`forecast_ready{forecast="owned",a="b",team="shop"} 1`,
		`promcast_series{forecast="owned",team="shop"} 3`,
		`promcast_series{forecast="plain"} 1`,
		`config.yml",kind="file",owner="search"} 1`,
	} {
		if !strings.Contains(scrape, want+"\n") {
			t.Errorf("/metrics lacks %s", want)
		}
	}
}
