package backtest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Notable returns up to most incidents of this forecast, oldest first. Those
// that the configured sensitivity missed, or that were not scored, go first.
func (d *Detection) Notable(most int) (notable []IncidentOutcome, total int) {
	configured := slices.IndexFunc(d.Sensitivities, func(s SensitivityScore) bool { return s.Configured })
	rank := func(o IncidentOutcome) int {
		switch {
		case o.NotScored != "":
			return 1
		case o.DelaySeconds[configured].Known():
			return 2
		}
		return 0
	}
	own := slices.DeleteFunc(slices.Clone(d.Known), func(o IncidentOutcome) bool { return o.NotScored == otherForecast })
	slices.SortStableFunc(own, func(a, b IncidentOutcome) int { return rank(a) - rank(b) })
	notable = own[:min(most, len(own))]
	slices.SortStableFunc(notable, func(a, b IncidentOutcome) int { return cmp.Compare(a.Start, b.Start) })
	return notable, len(own)
}

func (s summary) writeDetection(d *Detection) {
	fmt.Fprintf(s.out, "\nKnown incidents: %d of the %d in the file could have been found, in %s series-weeks.\n\n", d.Scored, len(d.Known), format("%.1f", d.SeriesWeeks))
	rows := []string{"sensitivity\tfound\tmedian delay\tfalse alarms\tper series and week\t"}
	headings := []string{"from", "for", "line"}
	for _, score := range d.Sensitivities {
		mark := ""
		if score.Configured {
			mark = "as configured"
		}
		rows = append(rows, fmt.Sprintf("%g\t%d of %d\t%s\t%d\t%s\t%s",
			score.Sensitivity, score.Found, d.Scored, roughly(score.MedianDelaySeconds), score.FalseAlarms, format("%.2f", score.FalseAlarmsPerSeriesWeek), mark))
		headings = append(headings, fmt.Sprintf("at %g", score.Sensitivity))
	}
	s.table(rows)
	fmt.Fprintf(s.out, "\nAn incident is found if ForecastAnomaly fires within %s of it. An alert that starts farther from every incident is false.\n", formatSeconds(d.SlackSeconds))

	notable, total := d.Notable(listed)
	if total == 0 {
		return
	}
	fmt.Fprint(s.out, "\nThe delay of each incident's first alert, by sensitivity:\n\n")
	rows = []string{strings.Join(headings, "\t") + "\t"}
	for _, known := range notable {
		cells, note := []string{s.time(known.Start), roughly(Number(known.End - known.Start)), fmt.Sprint(known.Line)}, fmt.Sprintf("%.60s", printable(known.Name))
		for _, delay := range known.DelaySeconds {
			if known.NotScored == "" && !delay.Known() {
				cells = append(cells, "missed")
			} else {
				cells = append(cells, roughly(delay))
			}
		}
		if known.NotScored != "" {
			note = strings.TrimSpace(note + " (not scored: " + known.NotScored + ")")
		}
		rows = append(rows, strings.Join(append(cells, note), "\t"))
	}
	s.table(rows)
	s.writeRest(total)
}
