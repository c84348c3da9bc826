package config

import "slices"

// optionalFamily is exported only on request.
const optionalFamily = "forecast_model_weight"

// Families are the names that the metrics setting may list.
var Families = []string{
	"forecast_observed",
	"forecast_expected", "forecast_expected_lower", "forecast_expected_upper",
	"forecast_value", "forecast_quantile",
	"forecast_burst", "forecast_anomaly", "forecast_anomaly_score",
	"forecast_demand", "forecast_replicas",
	"forecast_limit_eta_seconds", "forecast_limit_eta_earliest_seconds", "forecast_limit_eta_latest_seconds",
	"forecast_coverage_ratio", "forecast_skill_ratio",
	"forecast_ready", "forecast_status", "forecast_origin_timestamp_seconds",
	optionalFamily,
}

// familySet turns a list of families, in which "default" stands for the usual ones, into a set.
func familySet(names ...string) map[string]bool {
	set := map[string]bool{}
	for _, family := range Families {
		if slices.Contains(names, family) || family != optionalFamily && slices.Contains(names, "default") {
			set[family] = true
		}
	}
	return set
}

func setMetrics(f *Forecast, v value) error {
	choices := append([]string{"default"}, Families...)
	names, err := list(v, maxListItems, func(item value) (string, error) { return item.choice(choices...) })
	f.Metrics = familySet(names...)
	return err
}
