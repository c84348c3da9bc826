package simulate

import (
	"slices"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/web/snippet"
)

// eventEntries returns a forecast's events as the configuration has them.
func eventEntries(f *config.Forecast) (entries []snippet.Mapping) {
	for _, selection := range slices.Concat([]config.Selection{{Events: f.Learner.Events}}, f.Selections) {
		for _, e := range selection.Events {
			entry := snippet.Mapping{{"name", e.Name}, {"start", e.Start.Format(time.RFC3339)}, {"end", e.End.Format(time.RFC3339)}}
			if e.Signal != "" {
				entry = snippet.Mapping{{"name", e.Name}, {"expr", e.Signal}}
			}
			if e.Factor != 0 {
				entry = append(entry, snippet.Field{"factor", e.Factor})
			}
			if selection.Selector != "" {
				entry = append(entry, snippet.Field{"selector", selection.Selector})
			}
			entries = append(entries, entry)
		}
	}
	return entries
}
