package report

import (
	"io"

	"github.com/promcast/promcast/internal/replay/simulate"
)

// Simulation writes the report of a simulation.
func Simulation(w io.Writer, r *simulate.Report) error {
	series, room := []*simulate.Outcome{}, plottedNumbers
	for _, o := range first(r.Series, listed) {
		if o.Traces != nil {
			room -= len(o.Traces.Load) * (2 + len(o.AsConfigured) + len(o.EqualCost))
		}
		if room < 0 {
			o = o.WithoutTraces()
		}
		series = append(series, o)
	}
	return write(w, "simulate", map[string]any{
		"series": series, "series_count": len(r.Series), "skipped": first(r.Skipped, listed), "skipped_count": len(r.Skipped),
	}, r.WriteText)
}
