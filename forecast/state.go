package forecast

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/storage/format1"
)

// stateVersion rises whenever any State method changes what it writes. Restore
// must then keep reading every earlier version.
const stateVersion = 2

// ErrIncompatible means that a state was learnt under settings that have since
// changed, so that the series must be learnt again.
var ErrIncompatible = errors.New("the state was learnt under other settings")

// AppendBinary appends all that the Series has learnt, for Forecaster.Restore.
// A Fit that has not been adopted is left out, and falls due again.
func (s *Series) AppendBinary(b []byte) ([]byte, error) {
	c := codec.Saver(b)
	s.state(c)
	return c.Buffer(), c.Err()
}

// Restore returns a Series that carries on exactly where a saved one stopped.
// Settings that do not affect what was learnt may differ; if others do, the
// error is ErrIncompatible.
//
// A state that an earlier release saved is upgraded, by replaying the history
// that it holds. Its forecasts then differ as far as the algorithms do.
func (f *Forecaster) Restore(state []byte) (*Series, error) {
	if format1.Is(state) {
		return f.upgrade(state)
	}
	s, c := f.NewSeries(), codec.Loader(state)
	s.state(c)
	if left := len(c.Buffer()); left > 0 {
		c.Fail(fmt.Errorf("state has %d bytes too many", left))
	}
	if c.Err() != nil {
		return nil, c.Err()
	}
	return s, nil
}

func (s *Series) state(c *codec.Codec) {
	if s.headerState(c); c.Err() != nil {
		return
	}
	c.Part("counts", s.countState)
	c.Part("calendar", s.calendar.State)
	c.Part("guard", s.guardState)
	if s.prefilter != nil {
		c.Part("prefilter", s.prefilter.State)
	}
	c.Part("model", s.model.State)
	c.Part("standby", s.standbyState)
	if s.bands != nil {
		c.Part("bands", s.bands.State)
	}
	c.Part("card", s.card.State)
	c.Part("burst", s.burst.State)
	c.Part("detector", s.anomalyState)
	c.Part("demand", s.demandState)
	c.Part("result", s.resultState)
	c.Part("limit", s.limitState)
	s.eventState(c)
}

func (s *Series) countState(c *codec.Codec) {
	c.Int(&s.learnt)
	c.Int64(&s.fallbacks)
	c.Bool(&s.negative, &s.modelMissedLast)
}

func (s *Series) standbyState(c *codec.Codec) {
	standing := s.standby != nil
	if c.Bool(&standing); standing && s.standby != nil {
		s.standby.State(c)
	} else {
		s.standby = nil
	}
}

func (s *Series) headerState(c *codec.Codec) {
	version := stateVersion
	if c.Int(&version); version != stateVersion {
		c.Fail(fmt.Errorf("state has version %d, but this promcast reads versions 1 to %d", version, stateVersion))
	}
	c.Int64(&s.first)
	c.Int64(&s.index)
	if s.first < -1 || s.index < s.first || s.index > lastYear*366*calendar.Day {
		c.Fail(fmt.Errorf("state runs from step %d to step %d", s.first, s.index))
		return
	}
	// The time comes first, since the fingerprint depends on it.
	timeState(c, &s.result.Time)
	if c.Err() != nil {
		return
	}
	if s.index >= 0 && s.result.Time.Unix()/int64(s.calendar.Step()) != s.index {
		c.Fail(ErrIncompatible) // the step has changed
		return
	}
	want := s.fingerprint()
	saved := want
	if c.Int64(&saved); saved != want {
		c.Fail(ErrIncompatible)
	}
}

// limitState lets a limit be removed without relearning, but a new one needs the history.
func (s *Series) limitState(c *codec.Codec) {
	var tracker []byte
	below := s.limit != nil && s.forecaster.config.Limit.Below
	if s.limit != nil && !c.Loading() {
		saver := codec.Saver(nil)
		s.limit.State(saver)
		tracker = saver.Buffer()
	}
	c.Bool(&below)
	c.Bytes(&tracker)
	switch {
	case !c.Loading():
	case s.limit == nil:
		s.result.Limit = TimeLeft{math.NaN(), math.NaN(), math.NaN()}
	case len(tracker) == 0 || below != s.forecaster.config.Limit.Below:
		c.Fail(ErrIncompatible)
	default:
		loader := codec.Loader(tracker)
		s.limit.State(loader)
		c.Fail(loader.Err())
	}
}

func (s *Series) resultState(c *codec.Codec) {
	r := &s.result
	timeState(c, &r.Origin, &r.AnomalyStart)
	c.Float(&r.Observed, &r.Expected, &r.Lower, &r.Upper, &r.AnomalyScore, &r.Demand, &r.Limit.Likely, &r.Limit.Earliest, &r.Limit.Latest)
	c.Bool(&r.Anomaly, &r.Burst)
	status := int(r.Status)
	c.Int(&r.Samples, &status)
	r.Status = Status(status)
	if s.filter() != nil {
		c.Float(&r.Filtered)
	}
}

func timeState(c *codec.Codec, times ...*time.Time) {
	for _, t := range times {
		seconds, nanoseconds := t.Unix(), t.Nanosecond()
		c.Int64(&seconds)
		c.Bounded(&nanoseconds, int(time.Second)-1)
		switch {
		case !c.Loading():
		case seconds > lastYear*366*calendar.Day:
			c.Fail(fmt.Errorf("state holds the time %d", seconds))
		case seconds < 0:
			*t = time.Time{}
		default:
			*t = time.Unix(seconds, int64(nanoseconds)).UTC()
		}
	}
}
