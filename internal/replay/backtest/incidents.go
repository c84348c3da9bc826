package backtest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// Incident is a time at which something is known to have been wrong.
type Incident struct {
	ingest.Range
	name, forecast string
	// series is a name, such as a column's heading. With neither, the incident is about all series.
	series   string
	selector config.Selector
}

// NewIncidents checks the entries of a file of known incidents.
func NewIncidents(ranges []ingest.Range) ([]Incident, error) {
	incidents := make([]Incident, len(ranges))
	for i, r := range ranges {
		f := r.Fields
		one := Incident{
			Range: r, forecast: f["forecast"],
			name:   fmt.Sprintf("%.200s", cmp.Or(f["name"], f["title"], f["summary"], f["description"], f["id"])),
			series: cmp.Or(f["selector"], f["series"], f["metric"]),
		}
		// The files of a backtest write a series of several forecasts as disk:{device="sda"}.
		if forecast, rest, ok := strings.Cut(one.series, ":{"); ok && !strings.Contains(forecast, "{") {
			one.forecast, one.series = forecast, "{"+rest
		}
		if strings.Contains(one.series, "{") {
			var err error
			if one.selector, err = config.ParseSelector(one.series); err != nil {
				return nil, fmt.Errorf("line %d: %w", r.Line, err)
			}
			one.series = ""
		}
		incidents[i] = one
	}
	slices.SortStableFunc(incidents, func(a, b Incident) int { return a.Start.Compare(b.Start) })
	return incidents, nil
}

// inForecast holds for any incident if the forecast has no name, as with a file.
func (i *Incident) inForecast(name string) bool {
	return i.forecast == "" || name == config.DefaultName || strings.EqualFold(i.forecast, name)
}

// concerns reports whether a series is part of the incident. A field that is
// named like one of its labels, such as service, must have that label's value.
func (i *Incident) concerns(series *ingest.Series, name, prefix string) bool {
	if i.series != "" && i.series != name && i.series != prefix+name || !i.selector.Matches(series.Labels) {
		return false
	}
	for field, value := range i.Fields {
		if own := series.Labels.Get(field); own != "" && own != value && !slices.Contains(describing, field) {
			return false
		}
	}
	return true
}

// describing are the fields that NewIncidents reads.
var describing = []string{"forecast", "name", "title", "summary", "description", "id", "selector", "series", "metric"}
