package export_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/export"
	"github.com/promcast/promcast/forecast"
)

func Example() {
	forecaster, err := forecast.New(forecast.Config{Step: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	requests, err := export.NewForecast("requests", forecaster, export.Options{PerReplica: 100})
	if err != nil {
		log.Fatal(err)
	}
	board, err := export.NewBoard(requests)
	if err != nil {
		log.Fatal(err)
	}
	metrics := export.Handler(board, nil, nil)

	cart := export.Series{Labels: labels.FromStrings("service", "cart"), Model: forecaster.NewSeries()}
	now := time.Now()
	for t := now.Add(-2 * time.Hour); !t.After(now); t = t.Add(time.Minute) {
		if _, err := cart.Model.Step(t, 250); err != nil { // a made-up, steady load
			log.Fatal(err)
		}
	}
	if err := requests.Publish(cart); err != nil {
		log.Fatal(err)
	}

	scrape := httptest.NewRecorder()
	metrics.ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for line := range strings.Lines(scrape.Body.String()) {
		if strings.HasPrefix(line, "forecast_replicas") || strings.HasPrefix(line, "forecast_ready") {
			fmt.Print(line)
		}
	}
	// Output:
	// forecast_replicas{forecast="requests",service="cart"} 3
	// forecast_ready{forecast="requests",service="cart"} 1
}
