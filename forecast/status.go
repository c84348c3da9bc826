package forecast

import (
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

// statusWaits returns how many more samples clear each status that time alone
// clears. A season counts as known once it has been seen twice.
func (s *Series) statusWaits() [3]statusWait {
	return [3]statusWait{
		{WarmingUp, readySamples - s.result.Samples},
		{LearningDaily, s.seasonLeft(calendar.Day)},
		{LearningWeekly, s.seasonLeft(calendar.Week)},
	}
}

type statusWait struct {
	reason Status
	left   int
}

// seasonLeft wants two periods of time, with samples for at least one of them.
func (s *Series) seasonLeft(seconds int) int {
	period := s.calendar.Steps(seconds)
	return max(2*period-int(s.index-s.first+1), period-s.learnt)
}

// status returns all but Fallback, which is only known once forecasts are issued.
func (s *Series) status() Status {
	var status Status
	for _, l := range s.statusWaits() {
		if l.left > 0 {
			status |= l.reason
		}
	}
	if s.standby != nil {
		status |= Training
	}
	if r := &s.result; r.Samples > 0 && !numeric.Known(r.Observed) && r.Time.Sub(r.Origin) > s.forecaster.config.StaleAfter {
		status |= Stale
	}
	return status
}

// Explain says which seasons are in use, and how long the rest will take.
func (s *Series) Explain() Explanation {
	var e Explanation
	step := s.forecaster.config.Step
	if seasonal, ok := s.activeModel().(model.Seasonal); ok {
		for _, steps := range seasonal.Seasons() {
			e.Seasons = append(e.Seasons, time.Duration(steps)*step)
		}
	}
	for _, l := range s.statusWaits() {
		if l.left > 0 {
			e.Waits = append(e.Waits, Wait{l.reason, time.Duration(l.left) * step})
		}
	}
	return e
}

// ReportCard grades recent forecasts at the tracked horizon that is nearest to ahead.
func (s *Series) ReportCard(ahead time.Duration) ReportCard {
	coverage, skill := s.card.Scores(s.forecaster.steps(ahead))
	return ReportCard{Coverage: coverage, Skill: skill}
}

// AppendWeights appends each member's share at a horizon, if the model is an ensemble.
func (s *Series) AppendWeights(dst []Weight, ahead time.Duration) []Weight {
	mixture, ok := s.activeModel().(model.Mixture)
	if !ok {
		return dst
	}
	for _, w := range mixture.Weights(make([]model.Weight, 0, 16), min(s.forecaster.steps(ahead), s.forecaster.reach)) {
		dst = append(dst, Weight(w))
	}
	return dst
}
