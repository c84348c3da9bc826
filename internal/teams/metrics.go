package teams

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

var loadedDesc = prometheus.NewDesc("promcast_definition_last_load_successful",
	"0 if a forecast file or a Forecast resource has an error, so that its last good version runs.", []string{"kind", "definition"}, nil)

// Describe implements prometheus.Collector.
func (*Set) Describe(out chan<- *prometheus.Desc) { out <- loadedDesc }

// Collect implements prometheus.Collector.
func (s *Set) Collect(out chan<- prometheus.Metric) {
	for _, status := range s.Statuses() {
		loaded := 0.0
		if status.Error == "" {
			loaded = 1
		}
		out <- prometheus.MustNewConstMetric(loadedDesc, prometheus.GaugeValue, loaded, string(status.Kind), strings.ToValidUTF8(status.ID, "?"))
	}
}
