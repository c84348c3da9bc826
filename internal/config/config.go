// Package config reads and checks promcast's configuration. Every value in a
// Config has had its default applied.
package config

import (
	"time"

	commonconfig "github.com/prometheus/common/config"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
)

// Config is a whole configuration.
type Config struct {
	Source    Source
	Forecasts []*Forecast
	// Path is the main file; empty if there is none.
	Path string
	// ForecastFiles and TeamLimits are for the forecasts of teams, which package teams adds.
	ForecastFiles []ForecastFiles
	TeamLimits    TeamLimits
	Inherited     Inherited
}

// Inherited is what the forecasts of teams take from the main file and the flags.
type Inherited struct{ defaults, flags layer }

// The protocols that a Source can speak.
const (
	RemoteRead = "remote_read"
	QueryRange = "query_range"
)

// Source says where series are read.
type Source struct {
	URL        string
	Protocol   string
	HTTPClient commonconfig.HTTPClientConfig
	Cloud      ingest.Cloud
	// Timeout bounds one read.
	Timeout time.Duration
	// Delay is how far behind real time a step is read, so that its scrapes have landed.
	Delay time.Duration
	// MaxConcurrentReads bounds the reads of all forecasts together.
	MaxConcurrentReads int
	// MaxSamples bounds the samples that one read may hold in memory.
	MaxSamples int
}

// Forecast is one expression and what to make of its series.
type Forecast struct {
	Name string
	// Team is empty for a forecast of the main file.
	Team Team
	Expr string
	// Continues lists earlier expressions whose archived history is this one's too.
	Continues []string
	// Labels go on every metric of the forecast.
	Labels labels.Labels
	// Unit is for people, and changes no number.
	Unit string
	// Learner holds the step and all else that a forecast.Series is built from.
	Learner forecast.Config
	// Selections add to Learner for some series. Forecasters applies them.
	Selections []Selection

	History      time.Duration
	Horizons     []time.Duration // whole steps, ascending
	Quantiles    []float64       // ascending
	Peaks        []time.Duration // ascending
	MaxSeries    int
	AbsentIsZero bool
	// RetireAfter is how long an absent series stays in /metrics, and
	// ForgetAfter how long its model is kept.
	RetireAfter, ForgetAfter time.Duration
	// Shard pins the forecast to one shard; -1 leaves it to the hash.
	Shard int
	// Metrics names the families to export.
	Metrics map[string]bool
	Scaling Scaling
}

// The policies that turn demand into replicas.
const (
	Ratio = "ratio"
	SVR   = "svr"
	PPO   = "ppo"
)

// Scaling says how demand becomes replicas.
type Scaling struct {
	// Policy is empty when the forecast exports no replicas.
	Policy string
	// PerReplica is the load that one replica serves; 0 if not given.
	PerReplica float64
	// Hold is how long KEDA is served the last demand after data stops.
	Hold time.Duration
	// LatencyExpr, ReplicasExpr and LatencyObjective serve SVR and PPO.
	LatencyExpr, ReplicasExpr string
	LatencyObjective          float64
	// BacklogExpr is the depth of a queue. Demand includes the rate that empties it within DrainTime.
	BacklogExpr string
	DrainTime   time.Duration
	// PolicyFile holds PPO's trained weights.
	PolicyFile string
}
