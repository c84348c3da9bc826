package forecast

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/demand"
	"github.com/promcast/promcast/forecast/internal/event"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/config/spec"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Event is a time in which load is known to be unusual, such as a sale,
// maintenance or a deploy. Forecasts, bands and demand follow it, and the
// seasons do not learn from it.
//
// Where events overlap, those of different names multiply. Of those that
// share a name, the one with the largest Factor counts.
type Event struct {
	// Name is shared by the events that have a like effect.
	Name string
	// The event runs from Start up to, but not including, End.
	Start, End time.Time
	// Signal takes the place of Start and End where they are not known ahead: the
	// event runs while the function given to Series.WatchSignals says that this
	// signal is on. No other event may then have its Name.
	Signal string
	// Factor is the load during the event over ordinary load. If it is not
	// set, the effect is learnt from earlier events of the same Name.
	Factor float64
}

// EventFactor returns the product of the factors that are announced for a time,
// in the past or the future, and whether an event with a Start and an End holds it.
func (f *Forecaster) EventFactor(t time.Time) (factor float64, during bool) {
	if f.events == nil {
		return 1, false
	}
	return f.events.Factor(t.Unix())
}

// WatchSignals gives the function that each Step asks whether an Event's Signal
// is on. Without one, none is. It is not saved, so give it again after Restore.
func (s *Series) WatchSignals(on func(signal string, t time.Time) bool) {
	if s.events != nil {
		s.events.on = on
	}
}

// Events returns those that hold a time from first to last, by their start. One
// with a Signal is listed for each of the last 200 times that it was on.
func (s *Series) Events(first, last time.Time) []Event {
	if s.events == nil {
		return nil
	}
	var events []Event
	for _, e := range s.events.Between(first.Unix(), last.Unix()) {
		events = append(events, Event{e.Name, time.Unix(e.Start, 0).UTC(), time.Unix(e.End, 0).UTC(), e.Signal, e.Factor})
	}
	return events
}

func checkEvents(events []Event) error {
	if len(events) > spec.MostEvents {
		return fmt.Errorf("there are %d events, but at most %d are allowed", len(events), spec.MostEvents)
	}
	var errs []error
	uses := map[string]int{}
	for _, e := range events {
		uses[e.Name]++
	}
	for _, e := range events {
		if err := e.check(uses[e.Name] > 1); err != nil {
			errs = append(errs, fmt.Errorf("the event %.60q %w", e.Name, err))
		}
	}
	return errors.Join(errs...)
}

func (e *Event) check(sharesName bool) error {
	switch err := spec.Factor(e.Factor); {
	case e.Name == "":
		return errors.New("needs a name")
	case e.Factor != 0 && err != nil:
		return fmt.Errorf("has the factor %v, but that %w", e.Factor, err)
	case e.Signal == "":
		return spec.EventRange(e.Start, e.End)
	case !e.Start.IsZero() || !e.End.IsZero():
		return errors.New("has both times and a signal")
	case sharesName:
		return errors.New("has a signal, so no other event may have its name")
	}
	return nil
}

// newSchedule returns nil if there are no events.
func (f *Forecaster) newSchedule() *event.Schedule {
	if len(f.config.Events) == 0 {
		return nil
	}
	events := make([]event.Event, len(f.config.Events))
	for i, e := range f.config.Events {
		start := e.Start.Unix()
		events[i] = event.Event{Name: e.Name, Start: start, End: max(e.End.Unix(), start+1), Signal: e.Signal, Factor: e.Factor}
	}
	step := int64(f.calendar.Step())
	return event.NewSchedule(events, step, int64(f.lead)*step, int64(demand.Reach(f.lead))*step)
}

// seriesEvents lies around the rest of a Series, whose own result is that of ordinary load.
type seriesEvents struct {
	*event.Tracker
	on func(signal string, t time.Time) bool
	// current is the step that is being taken, if an event touches it, or else -1.
	current int64
}

// newEvents returns nil if there are none.
func (f *Forecaster) newEvents() *seriesEvents {
	if f.events == nil {
		return nil
	}
	return &seriesEvents{Tracker: f.events.NewTracker(), current: -1}
}

// stepWithoutEvents is guardedStep, for the value that the step would have had without its events.
func (s *Series) stepWithoutEvents(t time.Time, value float64) {
	e := s.events
	if e != nil {
		e.Advance(t.Unix(), func(signal string) bool { return e.on != nil && e.on(signal, t) })
	}
	if e == nil || !e.Step.Touched {
		s.guardedStep(t, value)
		return
	}
	e.current = s.index + 1
	verdict := s.anomaly.Observe(e.current, math.NaN(), anomaly.Excluded) // a gap changes nothing
	normal := event.Normal{Expected: verdict.Expected, Lower: verdict.Lower, Upper: verdict.Upper, Predicted: math.NaN()}
	if s.result.Status&WarmingUp == 0 {
		normal.Predicted = s.ownMedian(s.activeModel().Predict(1))
	}
	first := t.Unix() - (e.current-s.first)*int64(s.calendar.Step())
	plain := e.Remove(value, normal, !s.forecaster.excluded(t), first)
	if value >= 0 {
		plain = s.floored(plain)
	}
	s.guardedStep(t, plain)
	e.current = -1
}

// inEvent reports whether an event touches the step that is being taken.
func (s *Series) inEvent() bool { return s.events != nil && s.events.current == s.index }

// learnsDespiteEvents says whether the model, and the other parts, may learn from a step that is fit for it otherwise.
// A model that cannot merely follow a value does, since it would else have no forecast.
func (s *Series) learnsDespiteEvents(fit bool) (theModel, theRest bool) {
	if !s.inEvent() || s.events.Step.Settled {
		return fit, fit
	}
	_, follows := s.model.(model.Follower)
	return fit && !follows, false
}

// forDetector returns the part of what was observed that no event explains.
func (s *Series) forDetector(observed float64) float64 {
	if s.inEvent() {
		return s.events.Step.ForDetector
	}
	return observed
}

// forLimit puts the events back into a trusted value, since a limit is reached whatever the cause.
func (s *Series) forLimit(value float64) float64 {
	if s.inEvent() && numeric.Known(value) {
		return s.events.Step.Observed
	}
	return value
}

// resultWithEvents puts the events back into the result.
func (s *Series) resultWithEvents() Result {
	r, step := s.result, &s.events.Step
	coversLoad := r.Demand >= r.Observed
	if step.Touched {
		r.Observed, r.Expected, r.Burst = step.Observed, s.floored(step.Range.Likely.Apply(r.Expected)), r.Burst && !step.Explained
		r.Lower, r.Upper = step.Range.Band(r.Lower, r.Upper)
		r.Lower = s.floored(r.Lower)
	}
	if numeric.Known(r.Demand) {
		r.Demand, r.DemandBasis.Peak = s.floored(s.events.Demand(r.Demand)), s.floored(s.events.Demand(r.DemandBasis.Peak))
	}
	if coversLoad {
		r.Demand = max(r.Demand, r.Observed)
	}
	return r
}

// predictWithEvents puts the events into the ordinary forecast for a step ahead.
func (s *Series) predictWithEvents(ahead int, median float64, quantiles, into []float64) float64 {
	if s.events == nil {
		return median
	}
	effect, during := s.events.Forecast(s.result.Time.Unix() + int64(ahead*s.calendar.Step()))
	if !during {
		return median
	}
	for i, level := range quantiles {
		into[i] = s.floored(effect.Quantile(level, into[i]))
	}
	return s.floored(effect.Likely.Apply(median))
}

// eventState is a part that only a Series with events has. Events that have not
// touched it may come and go, so either side can lack it.
func (s *Series) eventState(c *codec.Codec) {
	const name = "events"
	saved := ""
	if c.Loading() {
		codec.Loader(c.Buffer()).String(&saved)
	}
	switch {
	case s.events != nil && (!c.Loading() || saved == name):
		c.Part(name, s.events.State)
	case saved == name:
		c.Part(name, new(event.Tracker).State)
	}
}
