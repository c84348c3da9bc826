package export

import (
	"net/http/httptest"
	"testing"

	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

func TestRealPrometheusStoresAwkwardSeries(t *testing.T) {
	t.Parallel()
	for program, dotted := range map[string]string{promtest.Debian: `{source_hash!=""}`, promtest.Current: `{"http.route"="/"}`} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			target := httptest.NewServer(newHandler(viewtest.Forecast("f",
				viewtest.Series(1, "http.route", "/"), viewtest.Series(2, "http_route", "/"),
				viewtest.Series(4, "job", "api", "forecast", "\xff\"\n"))))
			t.Cleanup(target.Close)
			prometheus := promtest.Start(t, promtest.Options{Program: program, Config: `
scrape_configs:
  - {job_name: promcast, honor_labels: true, scrape_interval: 1s, static_configs: [{targets: ["` + target.Listener.Addr().String() + `"]}]}`})
			prometheus.Await(`sum(forecast_observed) == 7`)
			prometheus.Await(`forecast_observed` + dotted + ` == 1`)
			prometheus.Await(`forecast_observed{job="api", exported_forecast!=""} == 4`)
		})
	}
}
