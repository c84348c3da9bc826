package forecast

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/auto"
)

// Learn is Step for history, and several times as fast. It makes few forecasts,
// and passes over skipped steps at little cost. Fits fall due as after Step.
//
// Forecasts, anomalies, the limit and the basis of demand come out exactly as
// after Step. But the report card grades one forecast in four hours, so a
// Fallback may begin or end at another step, and the Result has no Burst and no
// Demand. End a history with a few hundred calls of Step,
// from which the burst detector learns the usual rise.
func (s *Series) Learn(t time.Time, value float64) (Result, error) {
	s.history = true
	err := s.stepTo(t, value)
	s.history = false
	return s.Result(), err
}

// issueInHistory takes the place of a step's forecasts in history. A forecast is
// worth scoring only where the samples are dense.
func (s *Series) issueInHistory(dense bool) {
	s.result.Burst, s.result.Demand, s.result.DemandBasis = false, math.NaN(), unknownDemandBasis()
	s.burst.Pass(s.result.Observed)
	s.issueForScoring(dense)
}

// skipsGaps reports whether every part can do with only the last step of a gap.
func (s *Series) skipsGaps() bool {
	_, alone := s.model.(*auto.Model)
	return s.history && alone && s.bands == nil
}
