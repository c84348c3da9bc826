package sidecar

import (
	"cmp"
	"net"
	"net/url"
	"os"

	"github.com/prometheus/client_golang/prometheus"
	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/internal/engine/view"
)

var (
	infoDesc = prometheus.NewDesc("promcast_forecast_info",
		"Always 1. Its labels give alerts the forecast's unit and the address of the page.", []string{"forecast", "unit", "page_url"}, nil)
	limitDesc = prometheus.NewDesc("promcast_forecast_limit", "The forecast's limit.", []string{"forecast"}, nil)
)

// forecastInfo exports what the texts of alerts need to know about each forecast.
type forecastInfo struct {
	board   view.Board
	pageURL string
}

func (forecastInfo) Describe(out chan<- *prometheus.Desc) {
	out <- infoDesc
	out <- limitDesc
}

func (i forecastInfo) Collect(out chan<- prometheus.Metric) {
	for _, f := range i.board.Forecasts() {
		if f.Owner != "" {
			continue
		}
		out <- prometheus.MustNewConstMetric(infoDesc, prometheus.GaugeValue, 1, f.Config.Name, f.Config.Unit, i.pageURL)
		if limit := f.Config.Learner.Limit; limit != nil {
			out <- prometheus.MustNewConstMetric(limitDesc, prometheus.GaugeValue, limit.Value, f.Config.Name)
		}
	}
}

// pageURL returns where browsers reach the page, or "" if it is off. What
// ExternalURL does not say comes from the bound address and the host name.
func (o WebOptions) pageURL(bound string) string {
	_, prefix, err := o.prefixes()
	if err != nil || o.DisableUI {
		return ""
	}
	external, _ := url.Parse(o.ExternalURL) // prefixes has checked it
	host, port, _ := net.SplitHostPort(bound)
	if net.ParseIP(host).IsUnspecified() {
		name, _ := os.Hostname()
		host = cmp.Or(name, "localhost")
	}
	// A user and password in ExternalURL stay out of the metrics.
	page := url.URL{Scheme: cmp.Or(external.Scheme, o.scheme()), Host: cmp.Or(external.Host, net.JoinHostPort(host, port)), Path: prefix + "/"}
	return page.String()
}

// scheme is https if ConfigFile turns TLS on.
func (o WebOptions) scheme() string {
	var config struct {
		TLS map[string]any `yaml:"tls_server_config"`
	}
	if text, err := os.ReadFile(o.ConfigFile); err == nil && yaml.Unmarshal(text, &config) == nil && len(config.TLS) > 0 {
		return "https"
	}
	return "http"
}
