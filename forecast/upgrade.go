package forecast

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/burst"
	"github.com/promcast/promcast/forecast/internal/compose"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/storage/format1"
)

// upgrade restores a state of version 1. It replays the history that the state
// holds, and then carries over the parts whose layout has not changed.
func (f *Forecaster) upgrade(state []byte) (*Series, error) {
	old, err := format1.Parse(state, f.config.Step)
	switch {
	case errors.Is(err, format1.ErrOtherStep):
		return nil, ErrIncompatible
	case err != nil:
		return nil, err
	case !f.fitsVersion1(old):
		return nil, ErrIncompatible
	}
	s := f.NewSeries()
	if old.Index < 0 {
		return s, nil
	}
	if err := s.replayVersion1(old); err != nil {
		return nil, err
	}
	if err := s.carryOverModels(old); err != nil {
		return nil, fmt.Errorf("state of version 1: %w", err)
	}
	s.first, s.learnt, s.negative, s.modelMissedLast = old.First, old.Learnt, old.Negative, old.Blind
	s.carryOverResult(&old.Result)
	return s, nil
}

func (f *Forecaster) fitsVersion1(old *format1.State) bool {
	c := &f.config
	if c.Limit != nil && (!old.HasLimit || old.Below != c.Limit.Below) {
		return false
	}
	settings := format1.Settings{
		Model: c.Model, Prefilter: c.Prefilter, Options: f.optionsOfVersion1(), Members: c.Members, Zone: c.Location, Holidays: c.Holidays,
	}
	for _, r := range c.Exclude {
		settings.Exclude = append(settings.Exclude, [2]time.Time{r.Start, r.End})
	}
	reaches := []int{f.reach}
	if c.Model == autoModel && len(c.Members) == 0 {
		// Nothing that is carried over depends on the reach.
		reaches = append(reaches, old.Horizons(math.MaxInt)...)
	}
	return slices.ContainsFunc(reaches, func(reach int) bool {
		settings.Reach = reach
		return old.LearntUnder(settings)
	})
}

// optionsOfVersion1 returns a copy of the model options, without the one that version 1 lacked.
func (f *Forecaster) optionsOfVersion1() map[string]string {
	options := map[string]string{}
	maps.Copy(options, f.config.ModelOptions)
	delete(options, compose.AdjustmentOption)
	return options
}

func (s *Series) replayVersion1(old *format1.State) error {
	f := s.forecaster
	step := int64(f.config.Step / time.Second)
	months, weeks := old.History(f.config.Location)
	if s.limit != nil {
		// Only the limit has a use for these, and stepping through their gaps would take long.
		for _, sample := range months {
			s.limit.Observe(sample.Time/step, sample.Value, true)
		}
	}
	// Bands are learnt from a model's errors, so it is fitted on the way unless that is slow.
	fits := !f.TrainsSlowly()
	for _, sample := range weeks {
		back := time.Duration(old.Index*step-sample.Time) * time.Second
		if back == 0 {
			break
		}
		if fits {
			s.runDueFit()
		}
		if _, err := s.Learn(old.Result.Time.Add(-back), sample.Value); err != nil {
			return err
		}
	}
	_, err := s.Step(old.Result.Time, old.Result.Observed)
	return err
}

// carryOverModels puts the saved prefilter, named models and burst detector in place of the replayed ones.
func (s *Series) carryOverModels(old *format1.State) error {
	f, c := s.forecaster, codec.Loader(old.Models)
	options := f.optionsOfVersion1()
	options[compose.AdjustmentOption] = compose.NoAdjustment
	env := model.Env{Calendar: s.calendar, Reach: f.reach, Options: model.NewOptions(options)}
	load := func(name string) model.Model {
		m := constructor(name)(env)
		m.State(c)
		return m
	}
	if s.prefilter = f.newPrefilter(env); s.prefilter != nil {
		s.prefilter.State(c)
	}
	if ensemble, ok := s.model.(*compose.Ensemble); ok && c.Err() == nil {
		rest, err := old.SkipAuto(c.Buffer(), f.reach)
		c = codec.Loader(rest)
		c.Fail(err)
		for _, name := range f.config.Members {
			ensemble.Replace(name, load(name))
		}
	} else if f.config.Model != autoModel {
		s.model = compose.CarryOver(s.model, load(f.config.Model))
		training := false
		if c.Bool(&training); !training {
			s.standby = nil
		}
	}
	if c.Err() != nil {
		return c.Err()
	}
	c, s.burst = codec.Loader(old.Burst), burst.New()
	s.burst.State(c)
	return c.Err()
}

func (s *Series) carryOverResult(old *format1.Result) {
	r := &s.result
	r.Origin, r.Samples, r.Status = old.Origin, old.Samples, Status(old.Status)
	r.Expected, r.Lower, r.Upper, r.AnomalyScore = old.Expected, old.Lower, old.Upper, old.AnomalyScore
	r.Anomaly, r.Burst, r.Demand = old.Anomaly, old.Burst, old.Demand
	r.Filtered = math.NaN() // the saved filter gives it from the next sample on
	if !r.Anomaly {
		r.AnomalyStart = time.Time{}
	} else if r.AnomalyStart.IsZero() {
		r.AnomalyStart = r.Time
	}
	if s.limit != nil {
		r.Limit = TimeLeft{Likely: old.Likely, Earliest: old.Earliest, Latest: old.Latest}
	}
}
