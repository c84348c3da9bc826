package simulate

import (
	"encoding/json"
	"math"
	"time"
)

// Report is all that one simulation found. It is the JSON of --output=json.
type Report struct {
	Series  []*Outcome `json:"series"`
	Skipped []Skipped  `json:"skipped,omitempty"`
}

// Skipped is a series that could not be simulated.
type Skipped struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// Outcome is what each way of scaling would have done with one series.
type Outcome struct {
	Name string `json:"name"`
	// From and To bound the scored time. What came before it was only learnt from.
	From  time.Time `json:"from"`
	To    time.Time `json:"to"`
	Setup Setup     `json:"setup"`
	// AsConfigured holds each policy with the Setup as it is. In EqualCost
	// each has as much headroom as the replica-hours of the first run allow.
	AsConfigured   []Run          `json:"as_configured"`
	EqualCost      []Run          `json:"equal_cost"`
	Recommendation Recommendation `json:"recommendation"`
	// Notes are sentences on what was assumed and what limits the result.
	Notes  []string `json:"notes"`
	Traces *Traces  `json:"traces,omitempty"`
}

// Setup is the simulated service, with every default filled in.
type Setup struct {
	Model           string  `json:"model"`
	StepSeconds     float64 `json:"step_seconds"`
	LeadTimeSeconds float64 `json:"lead_time_seconds"`
	// DelaySeconds is how long after a step promcast reads it.
	DelaySeconds float64 `json:"delay_seconds"`
	// DrainSeconds is scaling.drain_time; 0 if the service has no queue.
	DrainSeconds float64 `json:"drain_seconds,omitempty"`
	// Quantile is scaling.quantile or, with QuantileChosen, the mean of those that the series chose.
	Quantile       float64 `json:"quantile"`
	QuantileChosen bool    `json:"quantile_chosen"`
	// PerReplica is the HPA's target, and ReplicaCapacity the load that saturates a replica.
	PerReplica       float64 `json:"per_replica"`
	ReplicaCapacity  float64 `json:"replica_capacity"`
	StartupSeconds   float64 `json:"startup_seconds"`
	MinReplicas      int     `json:"min_replicas"`
	MaxReplicas      int     `json:"max_replicas"`
	IdleLatency      float64 `json:"idle_latency"`
	LatencyObjective float64 `json:"latency_objective"`
}

// Run is one policy's replay of the scored time.
type Run struct {
	// Policy is hpa, ratio, raw, filtered, svr, ppo or oracle, perhaps with -tuned (its best
	// scale-down window), -no-floor, -no-burst or -no-prediction.
	Policy string `json:"policy"`
	// PerReplica is the target. For svr and ppo, demand was multiplied by
	// Setup.PerReplica over this.
	PerReplica             float64 `json:"per_replica"`
	ScaleDownWindowSeconds float64 `json:"scale_down_window_seconds"`

	ReplicaHours float64 `json:"replica_hours"`
	// OverloadedMinutes is the time in which load exceeded what the ready replicas can serve.
	OverloadedMinutes float64 `json:"overloaded_minutes"`
	// ViolationMinutes is the time in which latency exceeded the objective.
	ViolationMinutes float64 `json:"violation_minutes"`
	ScalingActions   int     `json:"scaling_actions"`
	// LongestWaitSeconds is the largest backlog of a queue, over what the ready replicas could serve.
	LongestWaitSeconds float64 `json:"longest_wait_seconds,omitempty"`
	// ReadyReplicas is the mean for each point of the Traces, if there are any.
	ReadyReplicas Values `json:"ready_replicas,omitempty"`
}

// Recommendation is the run of EqualCost to adopt, and how.
type Recommendation struct {
	ForecastingPays bool   `json:"forecasting_pays"`
	Policy          string `json:"policy"`
	Reason          string `json:"reason"`
	// Config is YAML for promcast; empty if forecasting does not pay.
	Config       string `json:"config,omitempty"`
	ScaledObject string `json:"scaled_object"`
}

// Traces is the scored time, thinned for a plot. Each point holds the largest
// value of the IntervalSeconds that begin at its time; the first begins at Outcome.From.
type Traces struct {
	IntervalSeconds float64 `json:"interval_seconds"`
	Load            Values  `json:"load"`
	Demand          Values  `json:"demand"`
}

// Values are numbers of which the unknown ones are NaN, and null in JSON.
type Values []float64

// MarshalJSON implements json.Marshaler.
func (v Values) MarshalJSON() ([]byte, error) {
	known := make([]*float64, len(v))
	for i := range v {
		if !math.IsNaN(v[i]) {
			known[i] = &v[i]
		}
	}
	return json.Marshal(known)
}
