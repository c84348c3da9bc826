package sidecar

import (
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// withForecastLabels adds a forecast's labels to each of promcast's own metrics that names it.
func withForecastLabels(own prometheus.Gatherer, board view.Board) prometheus.Gatherer {
	return prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		byForecast := map[string]labels.Labels{}
		for _, f := range board.Forecasts() {
			byForecast[f.Config.Name] = f.Config.Labels
		}
		families, err := own.Gather()
		for _, family := range families {
			for _, metric := range family.Metric {
				if i := indexOfLabel(metric.Label, "forecast"); i >= 0 {
					metric.Label = addLabels(metric.Label, byForecast[metric.Label[i].GetValue()])
				}
			}
		}
		return families, err
	})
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
