// Package exposition says which labels a series has in /metrics.
package exposition

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// The labels that promcast adds.
const (
	forecastLabel = "forecast"
	HorizonLabel  = "horizon"
	QuantileLabel = "q"
	ReasonLabel   = "reason"
	ModelLabel    = "model"
	// metricLabel holds the source's metric name where a forecast has several.
	metricLabel = "source_metric"
	// hashLabel tells apart series whose labels would otherwise read the same.
	hashLabel = "source_hash"
)

// reserved names are renamed in every family, so that the families still join.
// A gauge may not carry the labels of a histogram or a summary.
var reserved = []string{
	forecastLabel, HorizonLabel, QuantileLabel, ReasonLabel, ModelLabel, metricLabel, hashLabel,
	model.BucketLabel, model.QuantileLabel,
}

var escapeText = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace

// Pair returns one label as it follows another in the text format.
func Pair(name, value string) string { return string(appendPair(nil, name, value)) }

func appendPair(text []byte, name, value string) []byte {
	text = append(text, ',')
	if model.LegacyValidation.IsValidLabelName(name) {
		text = append(text, name...)
	} else {
		text = appendQuoted(text, name)
	}
	return appendQuoted(append(text, '='), value)
}

func appendQuoted(text []byte, s string) []byte {
	return append(append(append(text, '"'), escapeText(s)...), '"')
}

// LabelTexts returns the text between the braces for each series of a
// forecast. No two are the same, and each is valid under the scraper's scheme.
func LabelTexts(f *view.Forecast, scheme model.EscapingScheme) []string {
	w := labelWriter{forecast: f.Config.Name, own: f.Config.Labels, scheme: scheme, keepName: hasSeveralNames(f.Series)}
	texts := make([]string, len(f.Series))
	taken := make(map[string]bool, len(f.Series))
	var altered []int
	for i, series := range f.Series {
		text, intact := w.write(series.Labels)
		texts[i] = text
		if intact && !taken[text] {
			taken[text] = true
		} else {
			altered = append(altered, i)
		}
	}
	// A series that needed no repair keeps its identity whatever the others do.
	for _, i := range altered {
		if taken[texts[i]] {
			texts[i] += Pair(hashLabel, fmt.Sprintf("%016x", labels.StableHash(f.Series[i].Labels)))
		}
		taken[texts[i]] = true
	}
	return texts
}

func hasSeveralNames(series []*view.Series) bool {
	return slices.ContainsFunc(series, func(s *view.Series) bool {
		return s.Labels.Get(model.MetricNameLabel) != series[0].Labels.Get(model.MetricNameLabel)
	})
}

// labelWriter turns the labels of source series into text, reusing its buffers.
type labelWriter struct {
	forecast string
	// own are the forecast's labels, which win over those of a series.
	own      labels.Labels
	scheme   model.EscapingScheme
	keepName bool

	kept, misnamed []labels.Label
	text           []byte
}

// write also reports whether every label went through as it was.
func (w *labelWriter) write(source labels.Labels) (text string, intact bool) {
	w.kept, w.misnamed = w.kept[:0], w.misnamed[:0]
	w.own.Range(func(l labels.Label) { w.kept = append(w.kept, l) })
	intact = true
	source.Range(func(l labels.Label) {
		if !utf8.ValidString(l.Value) {
			l.Value, intact = validUTF8(l.Value), false
		}
		switch {
		case l.Value == "", l.Name == model.MetricTypeLabel, l.Name == model.MetricUnitLabel, l.Value == w.own.Get(l.Name):
			intact = false
		case l.Name == model.MetricNameLabel && w.keepName:
			w.kept = append(w.kept, labels.Label{Name: metricLabel, Value: l.Value})
		case l.Name == model.MetricNameLabel:
		case isReserved(l.Name) || w.own.Has(l.Name) || w.escape(l.Name) != l.Name:
			w.misnamed, intact = append(w.misnamed, l), false
		default:
			w.kept = append(w.kept, l)
		}
	})
	for _, l := range w.misnamed {
		w.kept = append(w.kept, labels.Label{Name: w.freeName(l.Name), Value: l.Value})
	}
	slices.SortFunc(w.kept, func(a, b labels.Label) int { return strings.Compare(a.Name, b.Name) })

	w.text = appendQuoted(append(w.text[:0], forecastLabel+"="...), validUTF8(w.forecast))
	for _, l := range w.kept {
		w.text = appendPair(w.text, l.Name, l.Value)
	}
	return string(w.text), intact
}

// freeName prefixes a name until it is free, as Prometheus does when a target's labels clash.
func (w *labelWriter) freeName(name string) string {
	name = w.escape(name)
	for isReserved(name) || slices.ContainsFunc(w.kept, func(l labels.Label) bool { return l.Name == name }) {
		name = model.ExportedLabelPrefix + name
	}
	return name
}

// escape spells a label name so that the scraper can read it.
func (w *labelWriter) escape(name string) string {
	switch {
	case model.LegacyValidation.IsValidLabelName(name):
		return name
	case w.scheme == model.NoEscaping:
		return validUTF8(name)
	default:
		// EscapeName lets colons through, which only a metric's name may have.
		return strings.ReplaceAll(model.EscapeName(name, w.scheme), ":", "_")
	}
}

func isReserved(name string) bool {
	return name == "" || strings.HasPrefix(name, model.ReservedLabelPrefix) || slices.Contains(reserved, name)
}

func validUTF8(s string) string { return strings.ToValidUTF8(s, string(utf8.RuneError)) }
