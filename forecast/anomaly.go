package forecast

import (
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
)

// acceptWithin is how long after an accepted change an anomaly may begin and still be that change.
const acceptWithin = time.Hour

func (f *Forecaster) newDetector(cal *calendar.Calendar) *anomaly.Detector {
	c := &f.config
	return anomaly.New(cal, anomaly.Settings{
		Up: c.Direction != Down, Down: c.Direction != Up,
		MinDeviation: c.MinDeviation, MinRelativeDeviation: c.MinRelativeDeviation, Sensitivity: c.Sensitivity,
	})
}

// detectAnomaly fills in the expected value and the anomaly. A gap keeps the flag as it
// was, however stale the series gets: to vanish is not to recover.
func (s *Series) detectAnomaly(value float64, learn bool) {
	r, use := &s.result, anomaly.Excluded
	if r.Suspect {
		use = anomaly.Suspect
	} else if learn {
		use = anomaly.Learn
	}
	verdict := s.anomaly.Observe(s.index, value, use)
	r.Expected, r.Lower, r.Upper, r.AnomalyScore, r.Anomaly = verdict.Expected, verdict.Lower, verdict.Upper, verdict.Score, verdict.Abnormal
	if start, open := s.anomalyStart(); open && s.accepted(start) {
		s.anomaly.Accept(s.index)
		r.Anomaly = false
	}
	s.setAnomalyStart()
}

// accepted reports whether the user has said that what began at start was meant.
func (s *Series) accepted(start time.Time) bool {
	return slices.ContainsFunc(s.forecaster.config.AcceptedChanges, func(at time.Time) bool {
		return !at.After(s.result.Time) && start.Sub(at) <= max(acceptWithin, s.forecaster.config.Step)
	})
}

func (s *Series) anomalyStart() (start time.Time, open bool) {
	index, open := s.anomaly.Start()
	return time.Unix(index*int64(s.calendar.Step()), 0).UTC(), open
}

func (s *Series) setAnomalyStart() {
	if s.result.AnomalyStart = (time.Time{}); s.result.Anomaly {
		s.result.AnomalyStart, _ = s.anomalyStart()
	}
}

func (s *Series) anomalyState(c *codec.Codec) {
	s.anomaly.State(c)
	s.setAnomalyStart()
}
