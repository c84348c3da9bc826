package forecast

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
)

// stateVersion rises whenever any State method changes what it writes. Restore
// must then keep reading every earlier version.
const stateVersion = 1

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
func (f *Forecaster) Restore(state []byte) (*Series, error) {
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
	c.Int(&s.learnt)
	c.Float(&s.ordered)
	c.Int64(&s.fallbacks)
	c.Bool(&s.negative, &s.blind)
	s.resultState(c)
	if s.prefilter != nil {
		s.prefilter.State(c)
	}
	s.model.State(c)
	standing := s.standby != nil
	if c.Bool(&standing); standing && s.standby != nil {
		s.standby.State(c)
	} else {
		s.standby = nil
	}
	s.bands.State(c)
	s.card.State(c)
	s.burst.State(c)
	s.anomalyState(c)
	s.limitState(c)
}

func (s *Series) headerState(c *codec.Codec) {
	version := stateVersion
	if c.Int(&version); version != stateVersion {
		c.Fail(fmt.Errorf("state has version %d, but this promcast reads version %d", version, stateVersion))
	}
	c.Int64(&s.first)
	c.Int64(&s.index)
	if s.first < -1 || s.index < s.first || s.index > lastYear*366*calendar.Day {
		c.Fail(fmt.Errorf("state runs from step %d to step %d", s.first, s.index))
		return
	}
	want := s.fingerprint()
	saved := want
	if c.Int64(&saved); saved != want {
		c.Fail(ErrIncompatible)
	}
}

// fingerprint covers the settings that shaped what was learnt. Holidays and
// exclusions count only where they touch the steps seen so far.
func (s *Series) fingerprint() int64 {
	c, hash := &s.forecaster.config, fnv.New64a()
	_, _ = fmt.Fprintf(hash, "%d %d %q %q %q %q %q", c.Step, s.forecaster.reach, c.Model, c.ModelOptions, c.Members, c.Prefilter, c.Location)
	step := int64(s.calendar.Step())
	from, until := s.first*step, (s.index+1)*step
	var unlearnt int64 // a sum, since order does not matter
	for _, r := range c.Exclude {
		if start, end := max(r.Start.Unix(), from), min(r.End.Unix(), until); start < end {
			unlearnt += start*31 + end
		}
	}
	for _, date := range c.Holidays {
		year, month, dayOfMonth := date.Date()
		if start := time.Date(year, month, dayOfMonth, 0, 0, 0, 0, c.Location); start.Unix() < until && start.AddDate(0, 0, 1).Unix() > from {
			unlearnt += start.Unix()
		}
	}
	return int64(hash.Sum64()) + unlearnt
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
	for _, t := range []*time.Time{&r.Time, &r.Origin} {
		seconds, nanoseconds := t.Unix(), t.Nanosecond()
		c.Int64(&seconds)
		c.Int(&nanoseconds)
		if c.Loading() && seconds >= 0 {
			*t = time.Unix(seconds, int64(nanoseconds)).UTC()
		}
	}
	if s.index >= 0 && r.Time.Unix()/int64(s.calendar.Step()) != s.index {
		c.Fail(fmt.Errorf("the last result, of %s, is not that of step %d", r.Time.Format(time.RFC3339), s.index))
	}
	c.Float(&r.Observed, &r.Expected, &r.Lower, &r.Upper, &r.AnomalyScore, &r.Demand, &r.Limit.Likely, &r.Limit.Earliest, &r.Limit.Latest)
	c.Bool(&r.Anomaly, &r.Burst)
	status := int(r.Status)
	c.Int(&r.Samples, &status)
	r.Status = Status(status)
}
