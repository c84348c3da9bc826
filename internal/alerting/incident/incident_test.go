package incident

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"
)

func minute(n int) time.Time {
	return time.Unix(1_700_000_040, 0).UTC().Add(time.Duration(n) * time.Minute)
}

func began(name string, start int) Anomaly {
	return Anomaly{Forecast: name, Step: time.Minute, Start: minute(start), Last: minute(start)}
}

func names(incidents []Incident) string {
	var text strings.Builder
	for _, incident := range slices.Backward(incidents) {
		for _, a := range incident {
			text.WriteString(a.Forecast)
		}
		text.WriteString(" ")
	}
	return strings.TrimSpace(text.String())
}

func TestGrouping(t *testing.T) {
	brief, hourly := began("a", 0), began("h", 60)
	brief.State, hourly.Step = Ended, time.Hour
	for want, anomalies := range map[string][]Anomaly{
		"":        nil,
		"cab":     {began("a", 4), began("b", 9), began("c", 0)},
		"ab c":    {began("b", 0), began("a", 0), began("c", 6)},
		"a b":     {brief, began("b", 3)}, // it was over before the next began
		"ah":      {began("a", 10), hourly},
		"h z":     {hourly, began("z", 70)},
		"abcd ef": {began("a", 0), began("b", 5), began("c", 10), began("d", 15), began("e", 21), began("f", 22)},
	} {
		if got := names(group(anomalies)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAnOutageStaysWholeAmongUnrelatedAnomalies(t *testing.T) {
	for outage := 20; outage < 70; outage++ {
		var anomalies []Anomaly
		for at := range 120 {
			anomalies = append(anomalies, began(".", at))
		}
		for i := range 30 {
			anomalies = append(anomalies, began("x", outage+i%4))
		}
		for incident := range strings.FieldsSeq(names(group(anomalies))) {
			if n := strings.Count(incident, "x"); n != 0 && n != 30 || strings.Count(incident, ".") > 31 {
				t.Fatalf("with the outage at minute %d, an incident is %s", outage, incident)
			}
		}
	}
}

func TestSharedLabels(t *testing.T) {
	var incident Incident
	for _, pairs := range []string{"zone a app x", "zone a app x", "zone a app y", "zone b app z"} {
		incident = append(incident, Anomaly{Labels: labels.FromStrings(strings.Fields("__name__ up cluster eu " + pairs)...)})
	}
	if got := fmt.Sprint(incident.SharedLabels()); got != "[{{cluster eu} 4} {{zone a} 3}]" {
		t.Error(got)
	}
}
