package format1

import (
	"math"
	"slices"
	"time"
)

// Sample is the value of one step.
type Sample struct {
	Time  int64 // in Unix seconds
	Value float64
	// Exact is set if the series had this value at this time, to single precision
	// at least. Other samples are estimated from means and extremes.
	Exact bool
}

// History returns what a state says of its series' past, in time order and
// without the gaps. Only step must be as it was saved; zone may be nil or another.
func History(state []byte, step time.Duration, zone *time.Location) ([]Sample, error) {
	s, err := Parse(state, step)
	if err != nil {
		return nil, err
	}
	return slices.Concat(s.History(zone)), nil
}

// History returns the steps of the last weeks. If a limit was tracked, it also
// returns the lowest and the highest value of each day of the months before.
func (s *State) History(zone *time.Location) (months, weeks []Sample) {
	if s.Index < 0 {
		return nil, nil
	}
	auto, hasAuto := s.findAuto()
	window := s.readWindow()
	days := int64(tableDays)
	if hasAuto {
		days = max(days, auto.rows)
	}
	if s.HasLimit {
		days = max(days, 16) // the buckets of two hours
	}
	from := min(s.Index*s.step-days*day, (s.Index-max(192, int64(len(window))))*s.step)
	g := newGrid(max(s.steps(from-wrap(from, day)), s.First), s.Index)

	clock := s.newClock(zone)
	slots := s.slots(g, &clock)
	s.estimateLastDay(slots, &clock)
	for age, value := range window {
		g.setExact(s.Index-int64(age), value)
	}
	for age := range s.latest.values.len() {
		g.setExact(s.Index-age, s.latest.back(age))
	}
	g.setExact(s.Index, s.Result.Observed)
	s.fillBetweenMinutes(g)
	fillSlots(slots, !s.Negative)
	s.restoreSpikes(slots, &clock)
	for i := range g.cells {
		if index := g.first + int64(i); hasAuto && g.cells[i].origin == missing {
			g.cells[i].estimate(auto.at(index, s.step, clock.at(index*s.step)), !s.Negative)
		}
	}
	return s.applyLimit(g), g.samples(s.step)
}

// applyLimit corrects the grid by the limit's buckets, and returns those from before it.
func (s *State) applyLimit(g *grid) (older []Sample) {
	for i := range s.tiers {
		for _, b := range s.buckets(&s.tiers[i]) {
			switch {
			case b.first >= g.first:
				g.fit(b)
			case i < len(s.tiers)-1 || b.last >= g.first:
			case b.first == b.last:
				older = append(older, Sample{Time: b.last * s.step, Value: b.late})
			default:
				older = append(older, Sample{Time: b.first * s.step, Value: b.early}, Sample{Time: b.last * s.step, Value: b.late})
			}
		}
	}
	return older
}

// origin says how the value of a step is known.
type origin uint8

const (
	missing   origin = iota
	estimated        // from the mean of its slot
	extreme          // the value is real, but its time is only near
	exact            // also of a gap, whose value is NaN
)

type cell struct {
	value  float64
	origin origin
}

// estimate fills a cell that is missing.
func (c *cell) estimate(value float64, floored bool) {
	if c.origin != missing || !known(value) {
		return
	}
	if floored {
		value = max(value, 0)
	}
	*c = cell{value, estimated}
}

func (c cell) sampled() bool { return c.origin == exact && known(c.value) }

// grid has a cell for each step of the last weeks.
type grid struct {
	first int64
	cells []cell
}

func newGrid(first, last int64) *grid { return &grid{first, make([]cell, last-first+1)} }

func (g *grid) between(first, last int64) []cell { return g.cells[first-g.first : last-g.first+1] }

func (g *grid) setExact(index int64, value float64) {
	if index >= g.first {
		g.cells[index-g.first] = cell{value, exact}
	}
}

func (g *grid) samples(step int64) []Sample {
	samples := make([]Sample, 0, len(g.cells))
	for i, c := range g.cells {
		if c.origin != missing && known(c.value) {
			samples = append(samples, Sample{(g.first + int64(i)) * step, c.value, c.origin == exact})
		}
	}
	return samples
}

// readWindow returns the values, newest first, that a fitted model or prefilter
// kept to refit on. It returns none unless they agree with the latest values,
// which those that have been through a prefilter do not.
func (s *State) readWindow() []float64 {
	for _, read := range []func(*reader) []float64{s.readClassicalWindow, s.readNeuralWindow} {
		r := reader{data: s.Models}
		window := read(&r)
		agreed := 0
		for age := range min(int64(len(window)), s.latest.values.len()) {
			if known(window[age]) {
				r.require(window[age] == s.latest.back(age))
				agreed++
			}
		}
		if !r.bad && agreed > 0 {
			return window
		}
	}
	return nil
}

// mostWindowSteps bounds the window of any model.
const mostWindowSteps = 100_000

func (s *State) readClassicalWindow(r *reader) (window []float64) {
	values, steps := doubles(r.list(8)), r.int()
	if r.require(steps == s.Index-s.First+1 && values.len() <= mostWindowSteps); r.bad {
		return nil
	}
	for age := range min(steps, values.len()) {
		window = append(window, ring{values, steps - 1}.back(age))
	}
	return window
}

func (s *State) readNeuralWindow(r *reader) (window []float64) {
	r.require(r.int() == s.Index)
	r.skipInts(1)
	length := r.int()
	r.require(length <= mostWindowSteps)
	for ; length > 0 && !r.bad; length-- {
		value := r.float()
		if !r.bool() {
			value = math.NaN()
		}
		window = append(window, value)
	}
	slices.Reverse(window)
	return window
}
