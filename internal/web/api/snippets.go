package api

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/exposition"
	"github.com/promcast/promcast/internal/metrics/family"
	"github.com/promcast/promcast/internal/web/snippet"
)

// snippets are for people to copy. They use only the metrics that the forecast exports.
type snippets struct {
	PromQL       []query `json:"promql"`
	AlertRules   string  `json:"alert_rules,omitempty"`
	ScaledObject string  `json:"scaled_object"`
}

type query struct {
	Title string `json:"title"`
	Expr  string `json:"expr"`
}

// exported is a series as Prometheus knows it after a scrape.
type exported struct {
	*config.Forecast
	labels   labels.Labels
	selector string
}

func writeSnippets(f *view.Forecast, index int, history []view.PastPoint) (snippets, error) {
	all := exposition.Labels(f)
	e := exported{f.Config, all[index], snippet.Selector(all[index], all...)}
	rules, rulesErr := e.rules()
	object, objectErr := scaledObject(f, index, history).YAML()
	return snippets{e.queries(), rules, object}, errors.Join(rulesErr, objectErr)
}

func (e exported) exports(metric string) bool { return e.Metrics == nil || e.Metrics[metric] }

func (e exported) queries() []query {
	queries := []query{}
	add := func(applies bool, title, metric, more string) {
		if applies && e.exports(metric) {
			queries = append(queries, query{title, metric + strings.TrimSuffix(e.selector, "}") + more})
		}
	}
	add(true, "What is normal now", family.Expected, "}")
	add(true, "The median at each horizon", family.Value, "}")
	add(true, "The bands", family.Quantile, "}")
	if n := len(e.Horizons); n > 0 {
		farthest := model.Duration(e.Horizons[n-1]).String()
		add(true, "What was forecast for now, "+farthest+" ago", family.Value, fmt.Sprintf(", horizon=%q} offset %[1]s", farthest))
	}
	add(true, "The load to provision for", family.Demand, "}")
	add(e.Learner.Limit != nil, "Days left to the limit", family.LimitETA, "} / 86400")
	return queries
}

// rules have the timing of alerts/forecast.rules.yml.
func (e exported) rules() (string, error) {
	var rules []snippet.Mapping
	add := func(name, condition, severity, summary string, timing ...snippet.Field) {
		rule := append(snippet.Mapping{{"alert", "Series" + name}, {"expr", e.once(condition)}}, timing...)
		rules = append(rules, append(rule,
			snippet.Field{"labels", snippet.Mapping{{"severity", severity}}},
			snippet.Field{"annotations", snippet.Mapping{
				{"summary", "{{ $labels.forecast }} " + summary}, {"runbook", "docs/runbook.md#forecast" + strings.ToLower(name)},
			}}))
	}
	if e.exports(family.Anomaly) {
		add("Anomaly", family.Anomaly+e.selector+" == 1", "ticket",
			"is abnormal: observed "+e.lookUp(family.Observed)+", expected "+e.lookUp(family.Expected)+".")
	}
	if e.Learner.Limit != nil && e.exports(family.LimitETA) {
		const summary = "is expected to reach its limit in {{ humanizeDuration $value }}."
		within := func(seconds string) string {
			return family.LimitETA + e.selector + " < " + seconds + " unless " + family.Ready + e.selector + " == 0"
		}
		add("LimitInHours", within("4 * 3600"), "page", summary, snippet.Field{"for", "10m"}, snippet.Field{"keep_firing_for", "15m"})
		add("LimitInDays", within("4 * 86400"), "ticket", summary, snippet.Field{"for", "1h"}, snippet.Field{"keep_firing_for", "1h"})
	}
	if len(rules) == 0 {
		return "", nil
	}
	return snippet.Mapping{{"groups", []snippet.Mapping{{{"name", "promcast-" + e.Name}, {"rules", rules}}}}}.YAML()
}

// once makes replicas of promcast raise one alert, not one each.
func (e exported) once(condition string) string {
	var names []string
	e.labels.Range(func(l labels.Label) { names = append(names, snippet.LabelName(l.Name)) })
	return fmt.Sprintf("min by (%s) (%s)", strings.Join(names, ", "), condition)
}

// lookUp is a template for a metric's value. The selector is inside a string, where braces are text.
func (e exported) lookUp(metric string) string {
	return fmt.Sprintf(`{{ with query %q }}{{ . | first | value | printf "%%.5g" }}{{ else }}unknown{{ end }}`, metric+e.selector)
}

// scaledObject falls back to the replicas of the peak in the history, and allows twice as many.
func scaledObject(f *view.Forecast, index int, history []view.PastPoint) snippet.ScaledObject {
	const exampleReplicas, mostReplicas, leastThreshold = 10, 1000, 0.001
	peak := 0.0
	for _, p := range history {
		if p.Observed > peak && !math.IsInf(p.Observed, 0) {
			peak = p.Observed
		}
	}
	scaling := f.Config.Scaling
	perReplica := scaling.PerReplica
	if perReplica == 0 {
		perReplica, _ = strconv.ParseFloat(fmt.Sprintf("%.1g", max(peak/exampleReplicas, leastThreshold)), 64) // it was just printed
	}
	target := snippet.Threshold(perReplica)
	if scaling.Policy == config.SVR || scaling.Policy == config.PPO {
		target = snippet.ReplicasSignal()
	}
	sources := convert(f.Series, func(s *view.Series) labels.Labels { return s.Labels })
	busy := int(min(max(math.Ceil(peak/perReplica), 1), mostReplicas))
	return snippet.ScaledObject{
		MinReplicas: 1, MaxReplicas: max(2*busy, exampleReplicas), FallbackReplicas: busy,
		Trigger: snippet.ForecastTrigger(f.Config.Name, snippet.Selector(sources[index], sources...), target),
	}
}
