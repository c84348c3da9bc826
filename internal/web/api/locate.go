package api

import (
	"cmp"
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
		if series.Len() > most && scrapedAs(series, alert) {
			best, most = i, series.Len()
		}
	}
	if best < 0 {
		return nil, refuse(http.StatusNotFound, "forecast %q has no series with the labels of this alert: it may have retired", f.Config.Name)
	}
	return summarize(f, f.Series[best], r.now), nil
}

// scrapedAs allows for a scrape without honor_labels, and for a Prometheus that knows no UTF-8 names.
func scrapedAs(series labels.Labels, alert map[string]string) bool {
	all := true
	series.Range(func(l labels.Label) {
		name := l.Name
		if alert[name] == "" {
			name = strings.ReplaceAll(model.EscapeName(name, model.UnderscoreEscaping), ":", "_")
		}
		// Prometheus repeats the prefix until the name is free.
		renamed := model.ExportedLabelPrefix + name
		for series.Has(renamed) {
			renamed = model.ExportedLabelPrefix + renamed
		}
		all = all && (cmp.Or(alert[renamed], alert[name]) == l.Value || strings.HasPrefix(name, model.ExportedLabelPrefix) && alert[name] == l.Value)
	})
	return all
}
