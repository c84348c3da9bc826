package api

import (
	"fmt"
	"math"
	"net/http"
	"slices"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/alerting/incident"
)

// defaultAnomalies and maxAnomalies bound those that are listed for one incident.
const defaultAnomalies, maxAnomalies = 1000, 10_000

type incidentInfo struct {
	ID             string            `json:"id"`
	Start          int64             `json:"start"`
	End            *int64            `json:"end"`
	Forecasts      []string          `json:"forecasts"`
	Labels         map[string]string `json:"labels"`
	FrequentLabels []frequentLabel   `json:"frequent_labels"`
	AnomalyCount   int               `json:"anomaly_count"`
	Anomalies      []anomalyInfo     `json:"anomalies"`
}

type frequentLabel struct {
	Name         string `json:"name"`
	Value        string `json:"value"`
	AnomalyCount int    `json:"anomaly_count"`
}

type anomalyInfo struct {
	Series    string            `json:"series"`
	Forecast  string            `json:"forecast"`
	Labels    map[string]string `json:"labels"`
	Start     int64             `json:"start"`
	End       *int64            `json:"end"`
	State     string            `json:"state"`
	Direction string            `json:"direction,omitempty"`
	Observed  number            `json:"observed"`
	Expected  number            `json:"expected"`
	Unit      string            `json:"unit,omitempty"`
}

func (a *api) listIncidents(r *request) (any, error) {
	asked, err := r.page()
	if err != nil {
		return nil, err
	}
	listed, err := r.integer("anomalies", defaultAnomalies, maxAnomalies)
	if err != nil {
		return nil, err
	}
	found, err := a.matchingIncidents(r)
	if err != nil {
		return nil, err
	}
	page := convert(pageOf(found, asked), func(i incident.Incident) incidentInfo { return describeIncident(i, listed) })
	return map[string]any{"total": len(found), "incidents": page}, nil
}

// matchingIncidents returns those in which one anomaly has the forecast, the series and the labels that were asked for.
func (a *api) matchingIncidents(r *request) (found []incident.Incident, err error) {
	least, err := r.integer("min_anomalies", 0, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	wanted, err := parseFilter(r)
	if err != nil {
		return nil, err
	}
	forecast, series, open := r.Get("forecast"), r.Get("series"), r.Get("open")
	if open != "" && open != "true" && open != "false" {
		return nil, invalid("open is %.100q, not true or false", open)
	}
	// A forecast that has left the configuration has no labels.
	labelsOf := map[string]labels.Labels{}
	for _, f := range a.board.Forecasts() {
		labelsOf[f.Config.Name] = f.Config.Labels
	}
	for _, i := range a.incidents.Incidents() {
		if len(i) < least || open != "" && i.End().IsZero() != (open == "true") {
			continue
		}
		for _, member := range i {
			if err := r.check(); err != nil {
				return nil, err
			}
			if (forecast == "" || forecast == member.Forecast) && (series == "" || series == seriesOf(member)) &&
				wanted.selector.Matches(member.Labels) && wanted.owner.Matches(labelsOf[member.Forecast]) {
				found = append(found, i)
				break
			}
		}
	}
	return found, nil
}

// showIncident takes the ID of any of its anomalies, so a link outlasts the arrival of an earlier one.
func (a *api) showIncident(r *request) (any, error) {
	listed, err := r.integer("anomalies", defaultAnomalies, maxAnomalies)
	if err != nil {
		return nil, err
	}
	var start int64
	var series string
	if _, err := fmt.Sscanf(r.id, "%d-%s", &start, &series); err == nil {
		for _, i := range a.incidents.Incidents() {
			if slices.ContainsFunc(i, func(member incident.Anomaly) bool { return member.Start.Unix() == start && seriesOf(member) == series }) {
				return describeIncident(i, listed), nil
			}
		}
	}
	return nil, refuse(http.StatusNotFound, "there is no incident %.100q here: it may be too old, or belong to another replica or shard", r.id)
}

func seriesOf(a incident.Anomaly) string { return fmt.Sprintf("%016x", idOf(a.Forecast, a.Labels)) }

func describeIncident(i incident.Incident, listed int) incidentInfo {
	start := i[0].Start.Unix()
	info := incidentInfo{
		ID: fmt.Sprintf("%d-%s", start, seriesOf(i[0])), Start: start, End: unix(i.End()),
		Labels: map[string]string{}, FrequentLabels: []frequentLabel{},
		AnomalyCount: len(i), Anomalies: convert(i[:min(listed, len(i))], describeAnomaly),
	}
	for _, a := range i {
		if !slices.Contains(info.Forecasts, a.Forecast) {
			info.Forecasts = append(info.Forecasts, a.Forecast)
		}
	}
	for _, l := range i.SharedLabels() {
		if l.Anomalies == len(i) {
			info.Labels[l.Name] = l.Value
		} else {
			info.FrequentLabels = append(info.FrequentLabels, frequentLabel{l.Name, l.Value, l.Anomalies})
		}
	}
	return info
}

func describeAnomaly(a incident.Anomaly) anomalyInfo {
	info := anomalyInfo{
		Series: seriesOf(a), Forecast: a.Forecast, Labels: a.Labels.Map(), Start: a.Start.Unix(), End: unix(a.End()), State: a.State.String(),
		Observed: number(a.Observed), Expected: number(a.Expected), Unit: a.Unit,
	}
	if a.Observed > a.Expected {
		info.Direction = "up"
	} else if a.Observed < a.Expected {
		info.Direction = "down"
	}
	return info
}
