package promapi

import (
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/exposition"
	"github.com/promcast/promcast/internal/query/selector"
)

// selection is what a selector picks of one forecast. It is found from labels alone.
type selection struct {
	*view.Forecast
	past []*metric
	// quantiles are those of the path; empty if it is not picked.
	quantiles []float64
	series    []picked
}

type picked struct {
	// source are the labels that the expression gives, and exposed those of /metrics.
	source, exposed labels.Labels
	// newest is nil for a retired series.
	newest *view.Series
}

func (p *picked) hasPath() bool { return p.newest != nil && p.newest.Status&forecast.WarmingUp == 0 }

// labels returns those of one metric. q is empty but for the path.
func (p *picked) labels(name, q string) labels.Labels {
	return labels.NewBuilder(p.exposed).Set(model.MetricNameLabel, name).Set(exposition.QuantileLabel, q).Labels()
}

func quantileText(q float64) string { return strconv.FormatFloat(q, 'f', -1, 64) }

// allow reports whether the matchers of one label match a value.
func allow(matchers selector.Selector, name, value string) bool {
	return !slices.ContainsFunc(matchers, func(m *labels.Matcher) bool { return m.Name == name && !m.Matches(value) })
}

// eachSelection visits the forecasts of which matchers pick something that has been served since a time.
func (r *request) eachSelection(matchers selector.Selector, since time.Time, visit func(*selection) error) error {
	var past []*metric
	for i, m := range metrics {
		if m.value != nil && allow(matchers, model.MetricNameLabel, m.name) && allow(matchers, exposition.QuantileLabel, "") {
			past = append(past, &metrics[i])
		}
	}
	wantsPath := allow(matchers, model.MetricNameLabel, pathMetric)
	ofSeries := slices.DeleteFunc(slices.Clone(matchers), func(m *labels.Matcher) bool {
		return m.Name == model.MetricNameLabel || m.Name == exposition.QuantileLabel
	})
	for _, f := range r.board.Forecasts() {
		if err := r.Check(); err != nil {
			return err
		}
		if len(past) == 0 && !wantsPath || !allow(matchers, "forecast", f.Config.Name) {
			continue
		}
		s := &selection{Forecast: f, past: past}
		for _, q := range slices.Compact(slices.Sorted(slices.Values(append([]float64{0.5}, f.Config.Quantiles...)))) {
			if wantsPath && allow(matchers, exposition.QuantileLabel, quantileText(q)) {
				s.quantiles = append(s.quantiles, q)
			}
		}
		err := r.pick(s, ofSeries, since)
		if err == nil && len(s.series) > 0 {
			err = visit(s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *request) pick(s *selection, matchers selector.Selector, since time.Time) error {
	exposed, all := exposition.Labels(s.Forecast), *s.Forecast
	if len(s.past) > 0 {
		all.Series = slices.Clip(all.Series)
		for _, retired := range r.timeline.Retired(s.Config.Name, since) {
			all.Series = append(all.Series, &view.Series{Labels: retired})
		}
		// They are named apart, so that they cannot change the labels of a served series.
		if len(all.Series) > len(exposed) {
			exposed = append(exposed, exposition.Labels(&all)[len(exposed):]...)
		}
	}
	for i, series := range all.Series {
		if err := r.Check(); err != nil {
			return err
		}
		if !matchers.Matches(exposed[i]) {
			continue
		}
		p := picked{source: series.Labels, exposed: exposed[i]}
		if i < len(s.Series) {
			p.newest = series
		}
		s.series = append(s.series, p)
	}
	return nil
}

// eachLabelSet visits the labels of every series that is picked.
func (s *selection) eachLabelSet(visit func(labels.Labels) error) error {
	for i := range s.series {
		p := &s.series[i]
		for _, m := range s.past {
			if err := visit(p.labels(m.name, "")); err != nil {
				return err
			}
		}
		for j := 0; j < len(s.quantiles) && p.hasPath(); j++ {
			if err := visit(p.labels(pathMetric, quantileText(s.quantiles[j]))); err != nil {
				return err
			}
		}
	}
	return nil
}
