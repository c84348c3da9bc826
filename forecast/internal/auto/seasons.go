package auto

import (
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// A season is reported when the experts that use it have an error this much smaller than those that do not.
const clearGain = 0.95

// Seasons implements model.Seasonal.
func (m *Model) Seasons() []int {
	e := &m.experts
	seasons := e.cycles.periods()
	if m.gains(dailyExperts[:], plainExperts[:]) {
		seasons = append(seasons, e.perDay)
	}
	simpler := slices.Concat(plainExperts[:], dailyExperts[:])
	if m.gains(weeklyExperts[:], simpler) {
		seasons = append(seasons, e.cycles.calendar.Steps(calendar.Week))
	}
	if period := e.slow.Period(); period > 0 && m.gains([]int{foundFast, foundSlow}, simpler) {
		seasons = append(seasons, period)
	}
	slices.Sort(seasons)
	return slices.Compact(seasons)
}

// gains reports whether the best of some experts clearly beats the best of their rivals at any horizon.
func (m *Model) gains(experts, rivals []int) bool {
	const leastEvidence = 50
	for i := range m.juries {
		j := &m.juries[i]
		if j.count >= leastEvidence && j.best(experts) < clearGain*j.best(rivals) {
			return true
		}
	}
	return false
}

func (j *jury) best(experts []int) float64 {
	best := j.errors[calm][experts[0]]
	for _, expert := range experts {
		best = min(best, j.errors[calm][expert])
	}
	return float64(best)
}
