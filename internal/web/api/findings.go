package api

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/engine/view"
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

var findingNames = [...]string{
	"limit_reached", rules.LimitInHours.Finding, rules.Anomaly.Finding, rules.Stale.Finding,
	rules.LimitInDays.Finding, rules.Burst.Finding, rules.Miscalibrated.Finding,
}

func findingsOf(f *view.Forecast, s *view.Series, now time.Time) (found findings) {
	result, step := s.Result, f.Config.Learner.Step
	result.Status = s.StatusAt(now)
	switch {
	case result.Limit.Likely <= 0: // even while warming up, when no alert fires yet
		found = limitReached
	case !rules.LimitInDays.NearLimit(&result, step):
	case rules.LimitInHours.NearLimit(&result, step):
		found = limitInHours
	default:
		found = limitInDays
	}
	if rules.Abnormal(&result) {
		found |= anomaly
	}
	if result.Status&forecast.Stale != 0 {
		found |= stale
	}
	if rules.Bursting(&result) {
		found |= burst
	}
	if slices.ContainsFunc(s.Horizons, func(h view.Horizon) bool { return rules.BandMisses(result.Status, h.Coverage) }) {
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
