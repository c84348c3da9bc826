// Package format1 reads version 1 of what forecast.Series.AppendBinary writes,
// and turns it into history that any later algorithm can replay.
//
// The layout here is frozen. It describes code that no longer exists, so this
// package imports no other of the project, and its constants never change.
package format1

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

const (
	hour = 3600
	day  = 24 * hour
	week = 7 * day

	lastUnixTime = 9999 * 366 * day
)

var errDamaged = errors.New("state of version 1 is damaged, or has another step")

// State is a parsed state. It refers to the bytes that it was parsed from.
type State struct {
	// First and Index are the first and the last step, in steps since 1970; -1 before any.
	First, Index int64
	Learnt       int // samples that were learnt from
	// Negative is set once a value was below zero, and Blind if the last one was kept from the model.
	Negative, Blind bool
	Result          Result
	// Models starts with the state of the prefilter, if there is one, and goes on with that of the model.
	Models []byte
	// Burst is the state of the burst detector.
	Burst []byte
	// HasLimit is set if a limit was tracked, and Below if the series had to stay over it.
	HasLimit, Below bool

	step        int64 // in seconds
	fingerprint int64
	lastDay     singles // the latest value at each time of day
	latest      ring
	days        dayTable
	tiers       []tier // finest first
}

// Result is what the last step found.
type Result struct {
	Time, Origin                                           time.Time
	Observed, Expected, Lower, Upper, AnomalyScore, Demand float64
	Likely, Earliest, Latest                               float64
	Anomaly, Burst                                         bool
	Samples, Status                                        int
}

// Is reports whether a state says that it has version 1.
func Is(state []byte) bool { return (&reader{data: state}).int() == 1 }

// Parse reads a state that was saved at the given step, whatever its other settings were.
func Parse(state []byte, step time.Duration) (*State, error) {
	if step < time.Second || step > day*time.Second {
		return nil, fmt.Errorf("no state of version 1 has a step of %v", step)
	}
	s, r := &State{step: int64(step / time.Second)}, reader{data: state}
	if s.readHead(&r); r.bad {
		return nil, errDamaged
	}
	if s.Index >= 0 && s.Result.Time.Unix()/s.step != s.Index {
		return nil, ErrOtherStep
	}
	if s.Models = r.data; !s.findTail() {
		return nil, errDamaged
	}
	return s, nil
}

// ErrOtherStep means that a state was saved at another step than Parse was told.
var ErrOtherStep = errors.New("state of version 1 was saved at another step")

func (s *State) readHead(r *reader) {
	r.require(r.int() == 1)
	s.First, s.Index, s.fingerprint, s.Learnt = r.int(), r.int(), r.int(), int(r.int())
	r.require(-1 <= s.First && s.First <= s.Index && s.Index <= lastUnixTime && (s.First < 0) == (s.Index < 0))
	r.skipFloats(1) // the demand that was ordered
	r.skipInts(1)   // the horizons that fell back
	s.Negative, s.Blind = r.bool(), r.bool()
	last := &s.Result
	for _, t := range []*time.Time{&last.Time, &last.Origin} {
		if seconds, nanoseconds := r.int(), r.int(); seconds >= 0 {
			r.require(seconds <= lastUnixTime && nanoseconds >= 0 && nanoseconds < 1e9)
			*t = time.Unix(seconds, nanoseconds).UTC()
		}
	}
	for _, v := range []*float64{
		&last.Observed, &last.Expected, &last.Lower, &last.Upper, &last.AnomalyScore, &last.Demand,
		&last.Likely, &last.Earliest, &last.Latest,
	} {
		*v = r.float()
	}
	last.Anomaly, last.Burst, last.Samples, last.Status = r.bool(), r.bool(), int(r.int()), int(r.int())
}

// findTail looks for the parts that follow the model. Version 1 gave no part a
// length, and that of a model depends on settings that may have changed. But the
// report card ends in a list of known length and the index of the last step, and
// from there the rest must parse to the last byte.
func (s *State) findTail() bool {
	const mostAttempts = 16
	length := min(s.steps(day), 1440)
	opening, closing := binary.AppendVarint(nil, length), binary.AppendVarint(nil, max(s.Index, 0))
	attempts := 0
	for rest := s.Models; attempts < mostAttempts; rest = rest[1:] {
		at := bytes.Index(rest, opening)
		if at < 0 {
			break
		}
		rest = rest[at:]
		r := reader{data: rest}
		s.lastDay = r.listOf(length, 4)
		if r.bad || !bytes.HasPrefix(r.data, closing) {
			continue
		}
		r.skipInts(1)
		r.skipFloats(1)
		if s.readBurst(&r); r.bad {
			continue
		}
		attempts++
		s.days.read(&r, s.step)
		if s.readLimit(&r); !r.bad && len(r.data) == 0 {
			return true
		}
	}
	return false
}

// steps returns how many steps cover the given seconds.
func (s *State) steps(seconds int64) int64 { return (seconds + s.step - 1) / s.step }

// ring holds the values of the latest steps.
type ring struct {
	values doubles
	newest int64
}

func (r ring) back(steps int64) float64 { return r.values.at(wrap(r.newest-steps, r.values.len())) }

func (s *State) readBurst(r *reader) {
	start := r.data
	for range 5 {
		r.skipFloats(10)
		r.bool()
	}
	r.skipInts(1)
	s.latest = ring{r.listOf(168, 8), r.int()}
	r.skipFloats(1)
	r.bool()
	s.Burst = start[:len(start)-len(r.data)]
}
