// Package family names the metric families that describe a forecast. The
// configuration chooses among them, and package export writes them.
package family

// The families, as docs/metrics.md describes them.
const (
	Observed         = "forecast_observed"
	Expected         = "forecast_expected"
	ExpectedLower    = "forecast_expected_lower"
	ExpectedUpper    = "forecast_expected_upper"
	Value            = "forecast_value"
	Quantile         = "forecast_quantile"
	Burst            = "forecast_burst"
	Anomaly          = "forecast_anomaly"
	AnomalyScore     = "forecast_anomaly_score"
	AnomalyStart     = "forecast_anomaly_start_timestamp_seconds"
	Event            = "forecast_event"
	Demand           = "forecast_demand"
	DemandWeight     = "forecast_demand_weight"
	DemandGain       = "forecast_demand_gain_ratio"
	Replicas         = "forecast_replicas"
	LimitETA         = "forecast_limit_eta_seconds"
	LimitETAEarliest = "forecast_limit_eta_earliest_seconds"
	LimitETALatest   = "forecast_limit_eta_latest_seconds"
	Peak             = "forecast_peak"
	PeakStatus       = "forecast_peak_status"
	Coverage         = "forecast_coverage_ratio"
	Skill            = "forecast_skill_ratio"
	Ready            = "forecast_ready"
	Status           = "forecast_status"
	Origin           = "forecast_origin_timestamp_seconds"
	ModelWeight      = "forecast_model_weight"
)

// Default returns the families that a forecast exports unless it names its own.
func Default() []string {
	return []string{
		Observed, Expected, ExpectedLower, ExpectedUpper, Value, Quantile,
		Burst, Anomaly, AnomalyScore, AnomalyStart, Event, Demand, DemandWeight, DemandGain, Replicas,
		LimitETA, LimitETAEarliest, LimitETALatest, Peak, PeakStatus,
		Coverage, Skill, Ready, Status, Origin,
	}
}

// All returns every family.
func All() []string { return append(Default(), ModelWeight) }
