package api

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/alerting/rules"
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
	id       uint64
}

func writeSnippets(f *view.Forecast, index int, history []view.PastPoint) (snippets, error) {
	all := exposition.Labels(f)
	e := exported{f.Config, all[index], snippet.Selector(all[index], all...), seriesID(f, f.Series[index])}
	alerts, rulesErr := e.rules()
	if !e.scales() {
		return snippets{e.queries(), alerts, ""}, rulesErr
	}
	object, objectErr := scaledObject(f, index, history).YAML()
	return snippets{e.queries(), alerts, object}, errors.Join(rulesErr, objectErr)
}

// scales is false for the like of a disk: a forecast with a limit, and no word on scaling.
func (e exported) scales() bool { return e.Learner.Limit == nil || e.Scaling.Policy != "" }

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
	add(e.scales(), "The load to provision for", family.Demand, "}")
	add(e.Learner.Limit != nil, "Days left to the limit", family.LimitETA, "} / 86400")
	return queries
}

// rules are the shipped ones, for this series alone.
func (e exported) rules() (string, error) {
	var alerts []snippet.Mapping
	ready := family.Ready + e.selector
	if e.exports(family.Anomaly) {
		alerts = append(alerts, e.alert(rules.Anomaly, family.Anomaly+e.selector+" == 1", ready+" == 1"))
	}
	if e.Learner.Limit != nil && e.exports(family.LimitETA) {
		for _, rule := range []rules.Rule{rules.LimitInHours, rules.LimitInDays} {
			own := labels.NewBuilder(e.labels).Del("severity").Set(labels.AlertName, alertName(rule)).Labels()
			overruled := fmt.Sprintf("(%s == 1 or absent(ALERTS%s))", ready, snippet.Selector(own))
			alerts = append(alerts, e.alert(rule, family.LimitETA+e.selector+" < "+rule.Bound(), overruled))
		}
	}
	if len(alerts) == 0 {
		return "", nil
	}
	return snippet.Mapping{{"groups", []snippet.Mapping{{{"name", fmt.Sprintf("promcast-%s-%016x", e.Name, e.id)}, {"rules", alerts}}}}}.YAML()
}

func alertName(rule rules.Rule) string { return "Series" + strings.TrimPrefix(rule.Alert, "Forecast") }

// alert makes replicas of promcast raise one alert, not one each. A replica
// without fresh data counts too, unless the query overruled has a result.
func (e exported) alert(rule rules.Rule, condition, overruled string) snippet.Mapping {
	expr := snippet.MinBy(e.labels, fmt.Sprintf("%s unless (%s == 0 and on () %s)", condition, family.Ready+e.selector, overruled))
	alert := snippet.Mapping{{"alert", alertName(rule)}, {"expr", expr}}
	if rule.For > 0 {
		alert = append(alert, snippet.Field{"for", model.Duration(rule.For).String()})
	}
	if rule.KeepFiringFor > 0 {
		alert = append(alert, snippet.Field{"keep_firing_for", model.Duration(rule.KeepFiringFor).String()})
	}
	annotations := convert(rule.Annotations(), func(a rules.Annotation) snippet.Field { return snippet.Field{a.Name, snippet.Block(a.Text)} })
	// promtool rejects two rules with the same name and labels, so the rules of two series must differ in one.
	own := snippet.Mapping{{"severity", rule.Severity}, {"promcast_series", fmt.Sprintf("id-%016x", e.id)}}
	return append(alert, snippet.Field{"labels", own}, snippet.Field{"annotations", snippet.Mapping(annotations)})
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
	busy := int(min(max(math.Ceil(peak/perReplica), 1), mostReplicas))
	return snippet.ScaledObject{
		MinReplicas: 1, MaxReplicas: max(2*busy, exampleReplicas), FallbackReplicas: busy,
		Trigger: snippet.ForecastTrigger(f.Config.Name, sourceSelector(f, index), target),
	}
}

// sourceSelector picks one series by the labels that the forecast's expression returns.
func sourceSelector(f *view.Forecast, index int) string {
	sources := convert(f.Series, func(s *view.Series) labels.Labels { return s.Labels })
	return snippet.Selector(sources[index], sources...)
}
