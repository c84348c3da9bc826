package forecast

import (
	"time"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
)

func (f *Forecaster) newDetector(cal *calendar.Calendar) *anomaly.Detector {
	c := &f.config
	return anomaly.New(cal, anomaly.Settings{
		Up: c.Direction != Down, Down: c.Direction != Up, MinDeviation: c.MinDeviation, Sensitivity: c.Sensitivity,
	})
}

// judge fills in the expected value and the anomaly.
func (s *Series) judge(value float64, learn bool) {
	r := &s.result
	verdict := s.anomaly.Observe(s.index, value, learn)
	r.Expected, r.Lower, r.Upper, r.AnomalyScore = verdict.Expected, verdict.Lower, verdict.Upper, verdict.Score
	r.Anomaly = verdict.Abnormal && r.Status.Ready()
	s.setAnomalyStart()
}

func (s *Series) setAnomalyStart() {
	s.result.AnomalyStart = time.Time{}
	if s.result.Anomaly {
		s.result.AnomalyStart = time.Unix(s.anomaly.Start()*int64(s.calendar.Step()), 0).UTC()
	}
}

func (s *Series) anomalyState(c *codec.Codec) {
	s.anomaly.State(c)
	s.setAnomalyStart()
}
