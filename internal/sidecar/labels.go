package sidecar

import (
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/teams"
)

// withForecastLabels adds a forecast's labels to each of promcast's own metrics that names it.
// A metric about a team's file or resource gets those that all its forecasts share.
func withForecastLabels(own prometheus.Gatherer, board view.Board, definitions func() []teams.Status) prometheus.Gatherer {
	return prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		byForecast := map[string]labels.Labels{}
		for _, f := range board.Forecasts() {
			byForecast[f.Config.Name] = f.Config.Labels
		}
		byDefinition := map[string]labels.Labels{}
		for _, status := range definitions() {
			byDefinition[status.ID] = sharedLabels(status.Forecasts, byForecast)
		}
		families, err := own.Gather()
		for _, family := range families {
			for _, metric := range family.Metric {
				if i := indexOfLabel(metric.Label, "forecast"); i >= 0 {
					metric.Label = addLabels(metric.Label, byForecast[metric.Label[i].GetValue()])
				} else if i := indexOfLabel(metric.Label, "definition"); i >= 0 {
					metric.Label = addLabels(metric.Label, byDefinition[metric.Label[i].GetValue()])
				}
			}
		}
		return families, err
	})
}

func sharedLabels(forecasts []string, byForecast map[string]labels.Labels) labels.Labels {
	if len(forecasts) == 0 {
		return labels.EmptyLabels()
	}
	first := byForecast[forecasts[0]]
	shared := labels.NewBuilder(first)
	first.Range(func(l labels.Label) {
		if slices.ContainsFunc(forecasts, func(name string) bool { return byForecast[name].Get(l.Name) != l.Value }) {
			shared.Del(l.Name)
		}
	})
	return shared.Labels()
}

func indexOfLabel(pairs []*dto.LabelPair, name string) int {
	return slices.IndexFunc(pairs, func(p *dto.LabelPair) bool { return p.GetName() == name })
}

// addLabels copies pairs, which their collector may share between scrapes. A metric's own label wins.
func addLabels(pairs []*dto.LabelPair, more labels.Labels) []*dto.LabelPair {
	if more.IsEmpty() {
		return pairs
	}
	all := slices.Clone(pairs)
	more.Range(func(l labels.Label) {
		if indexOfLabel(pairs, l.Name) < 0 {
			all = append(all, &dto.LabelPair{Name: &l.Name, Value: &l.Value})
		}
	})
	slices.SortFunc(all, func(a, b *dto.LabelPair) int { return strings.Compare(a.GetName(), b.GetName()) })
	return all
}
