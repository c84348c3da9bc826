package api

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/metrics/exposition"
)

// locate finds the series that an alert is about. The alert has the series' labels
// as Prometheus scraped them, and those of the target besides.
func (a *api) locate(r *request) (any, error) {
	var alert map[string]string
	if err := json.Unmarshal([]byte(r.Get("labels")), &alert); err != nil || alert["forecast"] == "" {
		return nil, invalid(`labels must be an alert's labels in JSON, such as {"forecast": "requests", "service": "cart"}`)
	}
	named, err := a.forecastsNamed(alert["forecast"])
	if err != nil {
		return nil, err
	}
	f, best, most := named[0], -1, 0
	for i, series := range exposition.Labels(f) {
		if err := r.check(); err != nil {
			return nil, err
		}
		if fit := fitOf(series, alert); fit > most {
			best, most = i, fit
		}
	}
	if best < 0 && f.Loading {
		return nil, refuse(http.StatusNotFound, "forecast %q is still reading its history, and does not have the series of this alert yet", f.Config.Name)
	}
	if best < 0 {
		return nil, refuse(http.StatusNotFound, "forecast %q has no series with the labels of this alert: it may have retired", f.Config.Name)
	}
	return summarize(f, f.Series[best], r.now), nil
}

// fitOf is 0 unless the alert has every label of the series. More labels fit better. So does a
// label that Prometheus renamed, without honor_labels, since the plain name is then the target's.
func fitOf(series labels.Labels, alert map[string]string) (fit int) {
	const perLabel = 1000
	lacking := false
	series.Range(func(l labels.Label) {
		name, renamed := l.Name, 0
		if alert[name] == "" {
			// As a Prometheus spells it that knows no UTF-8 names.
			name = strings.ReplaceAll(model.EscapeName(name, model.UnderscoreEscaping), ":", "_")
		}
		for alert[name] != l.Value && alert[name] != "" {
			name, renamed = model.ExportedLabelPrefix+name, renamed+1
		}
		fit, lacking = fit+perLabel+renamed, lacking || alert[name] == ""
	})
	if lacking {
		return 0
	}
	return fit
}
