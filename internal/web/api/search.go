package api

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast"
)

// rising is how far demand must be above live load to be worth pointing out.
const rising = 1.5

// scalesAhead reports whether the forecast of a calm series raises its replicas before the load comes.
func scalesAhead(e entry) bool {
	s := e.series
	return e.findings == 0 && s.Status.Ready() && s.Replicas > 1 && s.Demand > rising*s.Observed
}

// appendBadges appends the words that the page's list shows for a series, where they differ from its findings.
func appendBadges(text []byte, e entry, now time.Time) []byte {
	add := func(applies bool, words string) {
		if applies {
			text = append(append(text, ' '), words...)
		}
	}
	left, status := timeLeft(e.series), e.series.Status
	hasLimit := e.forecast.Config.Learner.Limit != nil
	add(hasLimit && left <= 0, "at limit")
	add(hasLimit && left > 0 && !math.IsInf(left, 1), "limit in")
	add(e.findings&miscalibrated != 0, "bands miss")
	add(overdue(e.forecast, e.series, now) > 0, "overdue")
	add(scalesAhead(e), "scaling ahead")
	add(status&forecast.WarmingUp != 0, "warming up warming_up")
	add(status&forecast.Incomplete != 0, "incomplete")
	return text
}
