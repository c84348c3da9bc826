package format1

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// slot is a run of steps of which the day table kept the mean.
type slot struct {
	first          int64 // its first step
	cells          []cell
	mean, rounding float64
	slope          float64 // a step
	// excess is how far the mean stands out from both neighbours.
	excess float64
}

// line is the value of a slot's step if the series had no scatter.
func (s *slot) line(i int) float64 { return s.mean + s.slope*(float64(i)-float64(len(s.cells)-1)/2) }

// slots divides the grid as the day table did.
func (s *State) slots(g *grid, c *clock) []slot {
	var slots []slot
	var open localTime
	for i := range g.cells {
		index := g.first + int64(i)
		when := c.at(index * s.step)
		if when.second /= s.days.slotSeconds; i == 0 || when != open {
			mean, rounding := s.days.mean(when.day, when.second)
			slots, open = append(slots, slot{first: index, mean: mean, rounding: rounding}), when
		}
		last := &slots[len(slots)-1]
		last.cells = g.between(last.first, index)
	}
	for i := 1; i+1 < len(slots); i++ {
		here := &slots[i]
		switch before, after := here.mean-slots[i-1].mean, slots[i+1].mean-here.mean; {
		case before*after > 0: // the gentler slope, so that nothing overshoots at a jump
			here.slope = math.Copysign(min(math.Abs(before), math.Abs(after)), before) / float64(len(here.cells))
		case before*after < 0:
			here.excess = math.Copysign(min(math.Abs(before), math.Abs(after)), before)
		}
	}
	return slots
}

// estimateLastDay takes the report card's value for each time of day, of which it
// had one a minute at most. A gap left an earlier day's value there, so the
// values of a slot count only if they bear out its mean.
func (s *State) estimateLastDay(slots []slot, c *clock) {
	taken := make([]bool, s.lastDay.len())
	for i := len(slots) - 1; i >= 0 && (s.Index-slots[i].first)*s.step < day; i-- {
		here := &slots[i]
		var sum, count, largest float64
		for j := len(here.cells) - 1; j >= 0; j-- {
			if at := c.at((here.first+int64(j))*s.step).second * s.lastDay.len() / day; !taken[at] {
				value := s.lastDay.at(at)
				taken[at], here.cells[j] = true, cell{value, exact}
				sum, count, largest = sum+value, count+1, max(largest, math.Abs(value))
			}
		}
		sound := math.Abs(sum/count-here.mean) <= here.rounding+1e-6*largest
		if int(count) < len(here.cells) {
			// With steps left out, only a gap that reaches into a neighbour shows.
			sound = known(sum+here.mean) && known(slots[max(i-1, 0)].mean) && known(slots[min(i+1, len(slots)-1)].mean)
		}
		if !sound {
			clear(here.cells)
		}
	}
}

// fillBetweenMinutes joins the last day's values where the step is under a
// minute. Each is the last of its minute, and a jump is taken to have come at
// the minute's start, as a scheduled job does.
func (s *State) fillBetweenMinutes(g *grid) {
	stride := int(s.steps(60))
	var spans [][]cell // from one value to the next
	var changes float64
	before := -stride - 1
	for i, c := range g.cells {
		if !c.sampled() {
			continue
		}
		if i-before > 1 && i-before <= stride {
			spans, changes = append(spans, g.cells[before:i+1]), changes+math.Abs(c.value-g.cells[before].value)
		}
		before = i
	}
	if len(spans) == 0 {
		return
	}
	jump := 8 * changes / float64(len(spans))
	scatter, random := s.scatterWithin(int64(stride)), rand.New(rand.NewPCG(uint64(s.Index), 0))
	for _, span := range spans {
		last := len(span) - 1
		from, to := span[0].value, span[last].value
		if math.Abs(to-from) > jump {
			from = to
		}
		for i := 1; i < last; i++ {
			value := from + (to-from)*float64(i)/float64(last)
			if span[0].value != to && len(scatter) > 0 {
				value += scatter[random.IntN(len(scatter))]
			}
			span[i].estimate(value, !s.Negative)
		}
	}
}

// scatterWithin returns how far the latest values lie from lines between values that are stride steps apart.
func (s *State) scatterWithin(stride int64) (scatter []float64) {
	for age := int64(0); age+stride < s.latest.values.len(); age++ {
		newer, older, between := s.latest.back(age), s.latest.back(age+stride), 1+age%(stride-1)
		if miss := s.latest.back(age+between) - newer - (older-newer)*float64(between)/float64(stride); known(miss) {
			scatter = append(scatter, miss)
		}
	}
	// The largest are the edges of jumps, which must not turn up elsewhere.
	slices.SortFunc(scatter, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	for usual := len(scatter) * 3 / 4; usual > 0 && math.Abs(scatter[len(scatter)-1]) > 4*math.Abs(scatter[usual]); {
		scatter = scatter[:len(scatter)-1]
	}
	return scatter
}

// fillSlots spreads the mean of each slot over its steps. A line through the
// means would teach a replay that the series has no noise, so that its real
// samples would look abnormal. Each slot therefore borrows the scatter of a
// similar one whose steps are known. Its mean stays as it was saved.
func fillSlots(slots []slot, floored bool) {
	noiseSources := newNoiseSources(slots)
	for i := range slots {
		s := &slots[i]
		if !known(s.mean) || !slices.ContainsFunc(s.cells, func(c cell) bool { return c.origin == missing }) {
			continue
		}
		source, scale := noiseSources.choose(s)
		scatter := func(j int) float64 {
			if source == nil {
				return 0
			}
			return source.cells[j].value - source.line(j)
		}
		for j := range s.cells {
			if floored && s.line(j)+scale*scatter(j) < 0 {
				scale = max(s.line(j), 0) / math.Abs(scatter(j))
			}
		}
		for j := range s.cells {
			s.cells[j].estimate(s.line(j)+scale*scatter(j), floored)
		}
	}
}

// noiseSources are the slots whose steps are all known.
type noiseSources struct {
	byTime, byExcess []*slot
	// Two slots are similar if their excesses differ by less than this.
	tolerance float64
	random    *rand.Rand
}

func newNoiseSources(slots []slot) noiseSources {
	var l noiseSources
	steps := 0
	for i := range slots {
		steps = max(steps, len(slots[i].cells))
	}
	var sizes []float64
	for _, s := range slots {
		if steps == 1 || len(s.cells) < steps || slices.ContainsFunc(s.cells, func(c cell) bool { return c.origin == missing || !known(c.value) }) {
			continue
		}
		s.mean = 0
		for _, c := range s.cells {
			s.mean += c.value / float64(steps)
		}
		l.byTime, sizes = append(l.byTime, &s), append(sizes, math.Abs(s.excess))
	}
	if len(sizes) > 0 {
		slices.Sort(sizes)
		l.tolerance = 3 * sizes[len(sizes)*3/4]
		l.byExcess = slices.SortedFunc(slices.Values(l.byTime), func(a, b *slot) int { return cmp.Compare(a.excess, b.excess) })
		l.random = rand.New(rand.NewPCG(uint64(l.byTime[0].first), 1))
	}
	return l
}

// choose returns a source, or nil, and the factor for its scatter. An ordinary
// slot borrows from near its time of day. One that holds a spike borrows from a
// spike: at its own time of day if there is one, or else of the nearest size.
func (l *noiseSources) choose(s *slot) (*slot, float64) {
	if len(l.byTime) == 0 {
		return nil, 0
	}
	const slotsPerDay, nearSlots, mostScale = 288, 12, 4
	newest := l.byTime[len(l.byTime)-1]
	back := wrap((newest.first-s.first)/int64(len(newest.cells)), slotsPerDay)
	at := func(back int64) *slot {
		return l.byTime[len(l.byTime)-1-int(wrap(back, int64(min(len(l.byTime), slotsPerDay))))]
	}
	if near := at(back + l.random.Int64N(2*nearSlots+1) - nearSlots); math.Abs(near.excess-s.excess) <= l.tolerance {
		return near, 1
	}
	source := at(back)
	if math.Abs(source.excess-s.excess) > math.Abs(s.excess)/2 {
		i, _ := slices.BinarySearchFunc(l.byExcess, s.excess, func(s *slot, excess float64) int { return cmp.Compare(s.excess, excess) })
		if i == len(l.byExcess) || i > 0 && s.excess-l.byExcess[i-1].excess < l.byExcess[i].excess-s.excess {
			i--
		}
		source = l.byExcess[i]
	}
	if ratio := s.excess / source.excess; ratio > 0 && math.Abs(source.excess) > l.tolerance {
		return source, min(ratio, mostScale)
	}
	return source, 1
}
