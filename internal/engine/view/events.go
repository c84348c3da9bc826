package view

import (
	"slices"

	"github.com/promcast/promcast/forecast"
)

// RunningEvents names the events of a series' last step, each once and in order.
func RunningEvents(series *forecast.Series) (names []string) {
	now := series.Result().Time
	for _, e := range series.Events(now, now) {
		names = append(names, e.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
