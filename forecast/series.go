package forecast

import (
	"fmt"
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/auto"
	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/burst"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/card"
	"github.com/promcast/promcast/forecast/internal/compose"
	"github.com/promcast/promcast/forecast/internal/demand"
	"github.com/promcast/promcast/forecast/internal/guard"
	"github.com/promcast/promcast/forecast/internal/limit"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	readySamples = 30
	// Past this size sums of squares and single precision overflow.
	largestValue = 1e30
	// A Series starts afresh after a longer jump, rather than walk through it.
	mostSkippedSteps = 500_000
	lastYear         = 9999
)

// Series learns one series. It is not safe for concurrent use.
type Series struct {
	forecaster *Forecaster
	calendar   *calendar.Calendar

	guard  guard.Guard
	idle   guard.Idleness
	warmUp []sample // the samples of the warm-up, while it lasts

	prefilter *compose.Prefilter
	model     model.Model
	standby   *auto.Model // answers until another model first can
	fit       *Fit
	bands     *bands.Calibrator // nil if the model gives its own
	card      *card.Card
	burst     *burst.Detector
	anomaly   *anomaly.Detector
	limit     *limit.Tracker

	demandCheck *demand.Check
	events      *seriesEvents // nil if there are none

	first, index    int64 // the first and the last step; -1 before any
	learnt          int   // samples that were learnt from
	fallbacks       int64 // a bit for each horizon at which a baseline last answered
	negative        bool  // a value has been below zero
	modelMissedLast bool  // the last sample was kept from the model
	history         bool  // Learn is running
	result          Result
}

// NewSeries returns a Series that has seen nothing.
func (f *Forecaster) NewSeries() *Series {
	c, cal := &f.config, new(f.calendar)
	env := model.Env{Calendar: cal, Reach: f.reach, Options: model.NewOptions(c.ModelOptions)}
	s := &Series{
		forecaster: f, calendar: cal, first: -1, index: -1,
		guard: guard.New(cal), idle: guard.NewIdleness(cal), warmUp: make([]sample, 0, readySamples),
		prefilter: f.newPrefilter(env),
		model:     f.newModel(env),
		card:      card.New(cal, f.horizons),
		burst:     burst.New(),
		anomaly:   f.newDetector(cal),

		demandCheck: f.newDemandCheck(cal),
		events:      f.newEvents(),
	}
	if c.Model != autoModel {
		s.standby = auto.New(env)
	}
	// A model behind a prefilter knows nothing of the noise that its bands must hold.
	if _, own := s.model.(model.Quantiler); !own || s.prefilter != nil {
		s.bands = bands.New(cal, f.horizons)
	}
	if c.Limit != nil {
		s.limit = limit.New(cal, c.Limit.Value, c.Limit.Below)
	}
	nan := math.NaN()
	s.result = Result{
		Observed: nan, Filtered: nan, Expected: nan, Lower: nan, Upper: nan, AnomalyScore: nan, Demand: nan, DemandBasis: unknownDemandBasis(),
		Limit: TimeLeft{nan, nan, nan}, Status: WarmingUp,
	}
	return s
}

// Step learns the value at time t, which must lie in a later step than the
// last one. Steps that were skipped are gaps, and so are NaN, infinities and
// values beyond ±1e30. With the default model it allocates only when it finds a new season.
func (s *Series) Step(t time.Time, value float64) (Result, error) {
	err := s.stepTo(t, value)
	return s.Result(), err
}

func (s *Series) stepTo(t time.Time, value float64) error {
	if t.Unix() < 0 || t.Unix() > lastYear*366*calendar.Day {
		return fmt.Errorf("time %s is before 1970 or too far in the future", t.UTC().Format(time.RFC3339))
	}
	index := t.Unix() / int64(s.calendar.Step())
	if index <= s.index {
		return fmt.Errorf("time %s is not a step after %s", t.UTC().Format(time.RFC3339), s.result.Time.UTC().Format(time.RFC3339))
	}
	if s.index >= 0 && index-s.index > mostSkippedSteps {
		s.restart()
	}
	if s.index < 0 {
		s.first, s.index = index, index-1
	}
	s.adoptFit()
	if s.skipsGaps() {
		s.index = max(s.index, index-2)
	}
	for s.index+1 < index {
		s.guardedStep(t.Add(time.Duration(s.index+1-index)*s.forecaster.config.Step), math.NaN())
	}
	if !(math.Abs(value) <= largestValue) {
		value = math.NaN()
	}
	s.stepWithoutEvents(t, value)
	return nil
}

// Result returns the Result of the last step.
func (s *Series) Result() Result {
	if s.events != nil {
		return s.resultWithEvents()
	}
	return s.result
}

// restart forgets all but the events.
func (s *Series) restart() {
	events := s.events
	*s = *s.forecaster.NewSeries()
	s.events = events
}

// advance runs one step. value is NaN if the guard holds back what was observed.
func (s *Series) advance(t time.Time, value, observed float64) {
	s.index++
	t = t.UTC()
	modelLearns, learn := s.learnsDespiteEvents(!s.calendar.At(s.index).Holiday && !s.forecaster.excluded(t))
	r := &s.result
	dense := numeric.Known(r.Observed) && numeric.Known(value)
	r.Time, r.Observed = t, value
	if numeric.Known(observed) {
		r.Origin = t
		r.Samples++
	}
	if numeric.Known(value) {
		s.negative = s.negative || value < 0
		if learn {
			s.learnt++
		}
		// A service that is dead for weeks must not lose its weekend.
		if learn && !s.anomaly.Down() {
			s.calendar.Observe(s.index, value)
		}
	}
	s.feedModel(value, modelLearns)
	s.card.Observe(s.index, value, learn)
	r.Status = s.status()
	s.detectAnomaly(s.forDetector(observed), learn && !r.Suspect)
	if s.limit != nil {
		left := s.limit.Observe(s.index, s.forLimit(value), learn)
		r.Limit = TimeLeft{Likely: left.Likely, Earliest: left.Earliest, Latest: left.Latest}
	}
	s.calibrate(value, learn)
	s.checkDemand(value, learn)
	if s.history {
		s.issueInHistory(dense)
		return
	}
	r.Burst = s.burst.Observe(value) && r.Status.Ready()
	s.issue(numeric.Known(value))
	s.setDemand()
}

// feedModel gives the model one step. A model that cannot follow a value without
// learning from it sees a gap.
func (s *Series) feedModel(value float64, learn bool) {
	if s.prefilter != nil {
		value = s.prefilter.Smooth(s.index, value)
	}
	if s.standby != nil {
		observeOrFollow(s.standby, s.index, value, learn)
	}
	if seen := observeOrFollow(s.model, s.index, value, learn); numeric.Known(value) {
		s.modelMissedLast = !seen
	}
	if s.standby != nil && numeric.Known(s.model.Predict(1)) {
		s.standby = nil
	}
}

func observeOrFollow(m model.Model, index int64, value float64, learn bool) (seen bool) {
	if learn {
		m.Observe(index, value)
		return true
	}
	follower, ok := m.(model.Follower)
	if ok {
		follower.Follow(index, value)
	} else {
		m.Observe(index, math.NaN())
	}
	return ok
}
