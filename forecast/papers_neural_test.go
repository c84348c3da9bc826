package forecast_test

import (
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// paperTrace is a real series on its grid, with NaN for gaps.
type paperTrace struct {
	ingest.Grid
	values []float64
}

func readPaperTrace(b *testing.B, name string) paperTrace {
	file, err := os.Open(testenv.Data(b, "traces/"+name+".csv.gz"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	grid, series, err := ingest.ReadFile(file, ingest.FileOptions{})
	if err != nil {
		b.Fatal(err)
	}
	return paperTrace{grid, series[0].Values}
}

func (p paperTrace) hourly() paperTrace {
	var means []float64
	for hour := range slices.Chunk(p.values, int(time.Hour/p.Step)) {
		means = append(means, stat.Mean(slices.DeleteFunc(slices.Clone(hour), math.IsNaN), nil))
	}
	return paperTrace{ingest.Grid{Start: p.Start, Step: time.Hour, Steps: len(means)}, means}
}

// heldOut forecasts the steps from split on, with a model whose fits all came
// before them. It returns, for each origin from split−1 on, the next ahead steps.
func (p paperTrace) heldOut(b *testing.B, config forecast.Config, split, ahead int) (forecasts [][]float64) {
	config.Step, config.Horizon = p.Step, time.Duration(ahead)*p.Step
	forecaster, err := forecast.New(config)
	if err != nil {
		b.Fatal(err)
	}
	series := forecaster.NewSeries()
	for i, v := range p.values {
		step := series.Step
		if i < split {
			step = series.Replay
		}
		result, err := step(p.Time(i), v)
		if err != nil {
			b.Fatal(err)
		}
		if i < split-1 {
			continue
		}
		if forecaster.TrainsSlowly() && result.Status&(forecast.Training|forecast.Fallback) != 0 {
			b.Fatalf("at step %d the model did not answer: %v", i, result.Status)
		}
		next := make([]float64, ahead)
		for h := range next {
			next[h] = series.Predict(time.Duration(h+1)*p.Step, nil, nil)
		}
		forecasts = append(forecasts, next)
	}
	return forecasts
}

// BenchmarkWeekAhead gives the R² of one forecast of the last 168 hours. As in
// the paper of mean-mlp, the yardstick is the mean of the history.
func BenchmarkWeekAhead(b *testing.B) {
	const week = 168
	for _, trace := range []string{
		"nab_adexchange/exchange-2_cpm_results", "nab_adexchange/exchange-3_cpm_results", "nab_adexchange/exchange-4_cpc_results",
		"google/2011_cpu", "azure_vm/cpu_usage", "nab_tweets/Twitter_volume_AMZN",
	} {
		b.Run(trace, func(b *testing.B) {
			hours := readPaperTrace(b, trace).hourly()
			split := len(hours.values) - week
			mean := stat.Mean(slices.DeleteFunc(slices.Clone(hours.values[:split]), math.IsNaN), nil)
			for _, name := range []string{"mean-mlp", "auto"} {
				var missed, spread float64
				for i, predicted := range hours.heldOut(b, forecast.Config{Model: name}, split, week)[0] {
					if v := hours.values[split+i]; !math.IsNaN(v) {
						missed, spread = missed+(v-predicted)*(v-predicted), spread+(v-mean)*(v-mean)
					}
				}
				b.ReportMetric(1-missed/spread, "R²-"+name)
			}
		})
	}
}
