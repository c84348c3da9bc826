package format1

import (
	"bytes"
	"encoding/binary"
	"math"
)

// autoTable is the day table of the model auto. At long steps it reaches four
// weeks back. It holds square roots, less two short cycles.
type autoTable struct {
	means       singles // by slot, and then by day
	slots, rows int64
	today, open int64 // the day and the slot that were being filled
	hour, found cycle
}

// cycle is a mean for each phase of a period, and how far it was believed.
type cycle struct {
	period      int64
	means       singles
	total, gain float64
}

func (c *cycle) read(r *reader) {
	c.period, c.means = r.int(), r.list(4)
	r.require(c.period >= 0 && c.period <= c.means.len())
	r.skipLists(1, 4)
	c.total = r.float()
	r.skipFloats(1)
}

// readFound reads a cycle that found its own period.
func (c *cycle) readFound(r *reader) {
	c.read(r)
	r.skipLists(2, 4)
	r.skipInts(1)
}

func (c *cycle) at(position int64) float64 {
	if c.period == 0 {
		return 0
	}
	return c.gain * (c.means.at(position%c.period) - c.total/float64(c.period))
}

func (s *State) newAutoTable() autoTable {
	slots := day / max(s.step, 300)
	return autoTable{slots: slots, rows: min(28, 15*288/slots)}
}

// readExperts reads the first part of auto's state.
func (s *State) readExperts(r *reader) autoTable {
	t := s.newAutoTable()
	t.means, t.today = r.listOf(t.slots*t.rows, 4), r.int()
	for range 8 {
		r.listOf(t.slots, 4)
	}
	r.skipLists(1, 4)
	t.open = r.int()
	r.skipFloats(2)
	r.skipLists(2, 8)
	new(cycle).readFound(r)
	r.skipFloats(4)
	t.hour.read(r)
	t.found.readFound(r)
	for _, c := range []*cycle{&t.hour, &t.found} {
		r.skipFloats(2)
		c.gain = r.float()
	}
	r.skipFloats(3 + 7 + 5 + 2*9 + 6*7) // levels, a line and two Kalman filters
	r.require(r.int() == max(s.Index, 0))
	r.skipFloats(4)
	return t
}

// findAuto looks for auto's table, which may follow a prefilter of unknown length.
func (s *State) findAuto() (autoTable, bool) {
	blank := s.newAutoTable()
	opening := binary.AppendVarint(nil, blank.slots*blank.rows)
	for rest := s.Models; ; rest = rest[1:] {
		at := bytes.Index(rest, opening)
		if at < 0 {
			return blank, false
		}
		rest = rest[at:]
		r := reader{data: rest}
		if t := s.readExperts(&r); !r.bad {
			return t, true
		}
	}
}

// SkipAuto returns what follows the state of the model auto at the start of
// data. That is the state of each of its members, in the order of the settings.
func (s *State) SkipAuto(data []byte, reach int) ([]byte, error) {
	r := reader{data: data}
	s.readExperts(&r)
	r.skipLists(1, 4)
	r.skipLists(1, 8)
	r.skipFloats(3)
	for _, ahead := range s.Horizons(reach) {
		r.skipLists(1, 8)
		r.skipLists(1, 2)
		r.skipLists(7, 4)
		r.skipInts(1)
		r.skipFloats(2)
		if ahead <= 60 {
			r.skipLists(3, 4)
			r.skipFloats(1)
		}
	}
	if r.skipFloats(2); r.bad {
		return nil, errDamaged
	}
	return r.data, nil
}

// at returns the value of a step, given its local time, or NaN.
func (t *autoTable) at(index, step int64, when localTime) float64 {
	slot := when.second * t.slots / day
	if age := t.today - when.day; age < 0 || age >= t.rows || age == 0 && slot >= t.open {
		return math.NaN()
	}
	root := t.means.at(slot*t.rows+wrap(when.day, t.rows)) + t.hour.at(index*step%hour*t.hour.period/hour) + t.found.at(index)
	return root * math.Abs(root)
}
