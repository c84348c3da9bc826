package forecast_test

import (
	"fmt"
	"log"
	"time"

	"github.com/promcast/promcast/forecast"
)

func Example() {
	forecaster, err := forecast.New(forecast.Config{Step: time.Hour, Horizon: 12 * time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	series := forecaster.NewSeries()
	start := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	for hour := range 14 * 24 {
		load := 20.0 // made up: busy from 09:00 to 17:00
		if hour%24 >= 9 && hour%24 < 17 {
			load = 100
		}
		if _, err := series.Step(start.Add(time.Duration(hour)*time.Hour), load); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("at 11:00 tomorrow: %.0f\n", series.Predict(12*time.Hour, nil, nil))
	// Output: at 11:00 tomorrow: 100
}
