package api

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

// The thresholds of alerts/forecast.rules.yml, in seconds and as a share.
const (
	hoursLeft     = 4 * 3600
	daysLeft      = 4 * 86400
	leastCoverage = 0.6
)

// findings is the set of reasons to look at a series.
type findings uint8

// The members of findings, the most pressing first.
const (
	limitReached findings = 1 << iota
	limitInHours
	anomaly
	stale
	limitInDays
	burst
	miscalibrated
)

var findingNames = [...]string{"limit_reached", "limit_in_hours", "anomaly", "stale", "limit_in_days", "burst", "miscalibrated"}

func findingsOf(s *view.Series, now time.Time) (found findings) {
	status := s.StatusAt(now)
	if status&forecast.Stale != 0 {
		return stale
	}
	if !status.Ready() {
		return 0
	}
	switch left := s.Limit.Likely; {
	case left <= 0:
		found = limitReached
	case left < hoursLeft:
		found = limitInHours
	case left < daysLeft:
		found = limitInDays
	}
	if s.Anomaly {
		found |= anomaly
	}
	if s.Burst {
		found |= burst
	}
	if slices.ContainsFunc(s.Horizons, func(h view.Horizon) bool { return h.Coverage < leastCoverage }) {
		found |= miscalibrated
	}
	return found
}

func (f findings) names() []string {
	names := []string{}
	for bit, name := range findingNames {
		if f&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// byUrgency puts first the most pressing finding, then the nearest limit, and
// last what is still warming up. It ignores scores, so that a list holds still.
func byUrgency(a, b entry) int {
	return cmp.Or(
		cmp.Compare(bits.TrailingZeros8(uint8(a.findings)), bits.TrailingZeros8(uint8(b.findings))),
		cmp.Compare(timeLeft(a.series), timeLeft(b.series)),
		cmp.Compare(a.series.Status&forecast.WarmingUp, b.series.Status&forecast.WarmingUp),
	)
}

func timeLeft(s *view.Series) float64 {
	if math.IsNaN(s.Limit.Likely) {
		return math.Inf(1)
	}
	return s.Limit.Likely
}
