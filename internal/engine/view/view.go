// Package view is what the engine publishes and the collector, the KEDA scaler
// and the page read. Nothing here changes once it is published, so readers
// never wait on a model or on Prometheus.
package view

import (
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
)

// Board gives the latest state of every configured forecast.
type Board interface {
	// Forecasts returns them in the order of the configuration, those of other shards too.
	Forecasts() []*Forecast
}

// Forecast is one configured forecast at one moment.
type Forecast struct {
	Config *config.Forecast
	// Owner names the shard that runs it, such as "2/3"; empty if this process does.
	Owner string
	// Loading is set until its history has been read or restored. Series that
	// wait for their history are listed all the same: they are WarmingUp, and
	// their Demand is live load.
	Loading bool
	// Replaying counts the series, retired ones too, whose model is being rebuilt
	// from history, as after a change of settings. Their old models answer meanwhile.
	Replaying int
	// ReadError is why the last read failed, free of secrets; empty if it did not.
	ReadError string
	// Series are sorted by labels, and leave out the retired ones.
	Series []*Series
	// Unserved are series that the source has but Series lacks: past
	// max_series, or failed. The list is bounded, and UnservedCount is not.
	Unserved      []labels.Labels
	UnservedCount int
	// Peaks is nil unless Config has peaks.
	Peaks PeakTable
}

// Series is the latest step of one series.
type Series struct {
	Labels labels.Labels
	// Result is as of its step. Use StatusAt rather than its Status.
	forecast.Result
	// StaleAt is when the forecast goes stale unless a new sample comes.
	StaleAt time.Time
	// Gone is set once it has been absent for retire_after, and is listed only for its open alert.
	Gone bool
	// LastDemand is Demand at the last real sample.
	LastDemand float64
	// Backlog is the depth of the queue that both demands are to drain; 0 if there is none.
	Backlog float64
	// Replicas is Demand in replicas, and LastReplicas is LastDemand in
	// replicas; NaN where there is no policy or no answer.
	Replicas, LastReplicas float64
	// Peak is the highest value of the last one to two weeks that was not suspect; 0 if none was above that.
	Peak float64
	// Horizons follow Config.Horizons; empty while warming up.
	Horizons []Horizon
	Weights  []forecast.Weight
	// Events names those that are running, in order.
	Events []string
}

// StatusAt adds staleness by the clock, since no step runs while Prometheus is down.
func (s *Series) StatusAt(now time.Time) forecast.Status {
	if now.After(s.StaleAt) {
		return s.Status | forecast.Stale
	}
	return s.Status
}

// Horizon is the forecast for one distance ahead.
type Horizon struct {
	Ahead     time.Duration
	Value     float64
	Quantiles []float64 // follow Config.Quantiles
	forecast.ReportCard
}

// Inspector looks into one series, for the page.
type Inspector interface {
	// Inspect reports false if the forecast or the series is not here.
	Inspect(forecastName string, series labels.Labels, quantiles []float64) (Detail, bool)
}

// Detail is the past, the future and the reasoning of one series.
type Detail struct {
	Series *Series
	// Past is oldest first; older points each sum up several steps.
	Past []PastPoint
	// Path runs from one step ahead to the farthest horizon, sparser with
	// distance. Its quantiles are those that were asked for.
	Path []Horizon
	// Events are those from the start of Past to the end of Path.
	Events []forecast.Event
	forecast.Explanation
}

// PastPoint is what /metrics showed at a time; NaN is unknown.
type PastPoint struct {
	Time                                     time.Time
	Observed, Expected, Lower, Upper, Demand float64
	Anomaly, Burst                           bool
}
