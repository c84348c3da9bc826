package snippet

import (
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
)

// Range is an entry of exclude. An empty selector stands for all series.
func Range(span forecast.TimeRange, selector string) Line {
	return withSelector(Line{{"start", span.Start.UTC()}, {"end", span.End.UTC()}}, selector)
}

// Change is an entry of anomaly.accepted_changes.
func Change(at time.Time, selector string) Line {
	return withSelector(Line{{"time", at.UTC()}}, selector)
}

func withSelector(entry Line, selector string) Line {
	if selector == "" {
		return entry
	}
	return append(entry, Field{"selector", selector})
}

// AppendNew appends the entries that the list does not have yet.
func AppendNew(list []Line, entries ...Line) []Line {
	for _, entry := range entries {
		if !slices.ContainsFunc(list, func(old Line) bool { return slices.Equal(old, entry) }) {
			list = append(list, entry)
		}
	}
	return list
}
