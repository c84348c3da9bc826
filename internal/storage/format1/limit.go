package format1

import "math"

// tier is a ring of the lowest and highest values in buckets of one width.
type tier struct {
	width, newest int64 // in seconds, and the number of the last bucket
	high, low     singles
	below         bool // the values were saved with their signs turned
}

func (s *State) readLimit(r *reader) {
	s.Below, s.tiers = r.bool(), nil
	tracker := reader{data: r.list(1)}
	if s.HasLimit = len(tracker.data) > 0; !s.HasLimit {
		return
	}
	widths := []int64{s.step, s.step}
	for _, width := range [...]int64{15, 120, 1200, 2 * hour, day} {
		if width >= 3*s.step || width >= 2*hour && width > s.step {
			widths = append(widths, width)
		}
	}
	tracker.skipInts(2)
	tracker.skipFloats(8)
	for i, width := range widths {
		buckets := int64(192)
		if i == 0 {
			buckets = 25
		}
		t := tier{width: width, newest: tracker.int(), below: s.Below}
		tracker.require(t.newest >= 0 && t.newest <= max(s.Index, 0)*s.step/width)
		tracker.skipInts(1)
		t.high, t.low = tracker.listOf(buckets, 4), tracker.listOf(buckets, 4)
		tracker.skipFloats(13)
		tracker.skipInts(1)
		tracker.skipLists(1, 4)
		s.tiers = append(s.tiers, t)
	}
	r.require(!tracker.bad && len(tracker.data) == 0)
}

func (t *tier) oldest() int64 { return t.newest - t.high.len() + 1 }

// extremes returns those of a bucket, or NaNs.
func (t *tier) extremes(bucket int64) (low, high float64) {
	if bucket < t.oldest() || bucket > t.newest {
		return math.NaN(), math.NaN()
	}
	at := wrap(bucket, t.high.len())
	if t.below {
		return -t.high.at(at), -t.low.at(at)
	}
	return t.low.at(at), t.high.at(at)
}

// bucket is a run of steps, with the extremes that it had.
type bucket struct {
	first, last int64
	// The order of the extremes was not saved, so they follow the trend of the buckets around.
	early, late float64
}

// buckets lists those of a tier that had samples, oldest first.
func (s *State) buckets(t *tier) []bucket {
	buckets := make([]bucket, 0, t.high.len())
	for number := max(t.oldest(), 0); number <= t.newest; number++ {
		low, high := t.extremes(number)
		b := bucket{max(s.steps(number*t.width), s.First), min(s.steps((number+1)*t.width)-1, s.Index), low, high}
		if !known(low) || !known(high) || low > high || b.first > b.last {
			continue
		}
		middle := func(number int64) float64 {
			if l, h := t.extremes(number); known(l + h) {
				return l + h
			}
			return low + high
		}
		if middle(number+1) < middle(number-1) {
			b.early, b.late = high, low
		}
		buckets = append(buckets, b)
	}
	return buckets
}

// fit makes the steps of a bucket agree with its extremes.
func (g *grid) fit(b bucket) {
	steps := g.between(b.first, b.last)
	low, high := min(b.early, b.late), max(b.early, b.late)
	var sum, count float64
	for _, c := range steps {
		if c.origin == estimated {
			sum, count = sum+c.value, count+1
		}
	}
	// A mean outside the extremes is that of a day that was moved to another level.
	shift := 0.0
	if mean := sum / count; mean < low || mean > high {
		shift = (low+high)/2 - mean
	}
	for i := range steps {
		if c := &steps[i]; c.origin == estimated {
			c.value = min(max(c.value+shift, low), high)
		}
	}
	place(steps, b.late, true)
	place(steps, b.early, false)
}

// place gives an extreme to the estimate that is nearest to it, or else to the first or last empty step.
func place(steps []cell, value float64, late bool) {
	nearest, empty := -1, -1
	for i, c := range steps {
		switch {
		case c.origin == missing:
			if empty < 0 || late {
				empty = i
			}
		case c.origin != estimated:
			if float32(c.value) == float32(value) {
				return
			}
		case nearest < 0 || math.Abs(c.value-value) < math.Abs(steps[nearest].value-value):
			nearest = i
		}
	}
	if nearest >= 0 {
		steps[nearest] = cell{value, extreme}
	} else if empty >= 0 {
		steps[empty] = cell{value, extreme}
	}
}
