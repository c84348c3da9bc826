// Package viewtest makes up boards, for the tests of what reads them.
package viewtest

import (
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
)

// Board is a view.Board that a test publishes to.
type Board struct {
	forecasts atomic.Pointer[[]*view.Forecast]
}

// NewBoard returns a board that shows the forecasts.
func NewBoard(forecasts ...*view.Forecast) *Board {
	board := &Board{}
	board.Publish(forecasts...)
	return board
}

// Publish replaces all that the board shows.
func (b *Board) Publish(forecasts ...*view.Forecast) { b.forecasts.Store(&forecasts) }

// Forecasts implements view.Board.
func (b *Board) Forecasts() []*view.Forecast { return *b.forecasts.Load() }

// Forecast has the default horizons and bands, a limit, 100 per replica, and a hold of 15 minutes.
func Forecast(name string, series ...*view.Series) *view.Forecast {
	return &view.Forecast{Series: series, Config: &config.Forecast{
		Name:      name,
		Learner:   forecast.Config{Step: time.Minute, Limit: &forecast.Limit{Value: 1e6}},
		Horizons:  []time.Duration{5 * time.Minute, time.Hour},
		Quantiles: []float64{0.05, 0.95},
		Scaling:   config.Scaling{Policy: config.Ratio, PerReplica: 100, Hold: 15 * time.Minute},
	}}
}

// Series is fresh and ready, at the given load and with a demand and a peak of twice that.
func Series(load float64, labelPairs ...string) *view.Series {
	now := time.Now()
	replicas := math.Ceil(2 * load / 100)
	horizon := func(ahead time.Duration, value float64) view.Horizon {
		return view.Horizon{
			Ahead: ahead, Value: value, Quantiles: []float64{value - 1, value + 1},
			ReportCard: forecast.ReportCard{Coverage: 0.9, Skill: 0.25},
		}
	}
	return &view.Series{
		Labels: labels.FromStrings(labelPairs...),
		Result: forecast.Result{
			Time: now, Origin: now, Samples: 1000, Observed: load, Filtered: math.NaN(), Demand: 2 * load,
			Expected: load + 1, Lower: load - 2, Upper: load + 4, AnomalyScore: -0.5,
			Limit: forecast.TimeLeft{Likely: 7200, Earliest: 3600, Latest: math.Inf(1)},
		},
		StaleAt: now.Add(5 * time.Minute),
		Peak:    2 * load, LastDemand: 2 * load, Replicas: replicas, LastReplicas: replicas,
		Horizons: []view.Horizon{horizon(5*time.Minute, load+10), horizon(time.Hour, load+20)},
		Weights:  []forecast.Weight{{Member: "kalman", Share: 0.75}, {Member: "daily", Share: 0.25}},
	}
}

// Aged moves a series' last sample into the past, as when its source is down.
func Aged(series *view.Series, age time.Duration) *view.Series {
	series.Origin, series.StaleAt = series.Origin.Add(-age), series.StaleAt.Add(-age)
	return series
}

// Fleet is a forecast of many series, with the labels of a Kubernetes workload.
func Fleet(name string, size int) *view.Forecast {
	f := Forecast(name)
	for i := range size {
		f.Series = append(f.Series, Series(100+50*math.Sin(float64(i)),
			"cluster", "production-eu", "job", "ingress",
			"namespace", fmt.Sprintf("team-%03d", i/100), "service", fmt.Sprintf("service-%05d", i)))
	}
	return f
}
