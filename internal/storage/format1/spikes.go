package format1

import (
	"cmp"
	"slices"
)

// hourTable is the anomaly detector's: how far the series went above and below
// its expected value in each hour of the last week. Its hours start at a quarter to.
type hourTable struct {
	largest []byte // bfloat16 by hour, day and side
	open    int64  // the hour that was being filled, counted from 1970
}

func (t *hourTable) read(r *reader) {
	t.largest = r.listOf(24*7*2*2, 1)
	r.skipLists(2, 4)
	r.skipInts(1)
	t.open = r.int()*24 + r.int()
	r.skipLists(2, 8)
}

// restoreSpikes gives brief spikes and dips their height back, where only the mean of their slot was kept.
func (s *State) restoreSpikes(slots []slot, c *clock) {
	hourOf := func(of *slot) int64 {
		when := c.at(of.first * s.step)
		return when.day*24 + (when.second+hour/4)/hour
	}
	table := &s.days.hours
	for len(slots) > 0 {
		number, count := hourOf(&slots[0]), 1
		for count < len(slots) && hourOf(&slots[count]) == number {
			count++
		}
		if age := table.open - number; age > 0 && age <= 7*24 {
			sides := table.largest[(wrap(number, 24)*7+wrap(number/24, 7))*4:]
			byExcess := func(a, b slot) int { return cmp.Compare(a.excess, b.excess) }
			slices.MaxFunc(slots[:count], byExcess).sharpen(1, bfloat(sides), !s.Negative)
			slices.MinFunc(slots[:count], byExcess).sharpen(-1, bfloat(sides[2:]), !s.Negative)
		}
		slots = slots[count:]
	}
}

// sharpen gathers a slot's excess in one step, until that lies height from the
// slots around it, on the side of sign. The mean stays as it is.
func (s slot) sharpen(sign, height float64, floored bool) {
	steps := float64(len(s.cells))
	if !(height > 0 && 2*sign*s.excess*steps > height) {
		return // that deviation was not in this slot
	}
	if steps == 1 || slices.ContainsFunc(s.cells, func(c cell) bool { return c.origin != estimated }) {
		return
	}
	base, farthest := s.mean-s.excess, 0
	for i, c := range s.cells {
		if sign*c.value > sign*s.cells[farthest].value {
			farthest = i
		}
	}
	tip := base + sign*min(height, sign*s.excess*steps)
	if floored {
		tip = max(tip, 0)
	}
	if sign*(tip-base) <= 1.5*sign*(s.cells[farthest].value-base) {
		return // the borrowed scatter comes near enough, and has the better shape
	}
	for i := range s.cells {
		s.cells[i].value = (s.mean*steps - tip) / (steps - 1)
	}
	s.cells[farthest].value = tip
}
