package forecast

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"io"
	"slices"
	"time"
)

// fingerprint covers the settings that shaped what was learnt, by their effect
// rather than their spelling. The time zone, holidays, exclusions and timed events
// count only where they touch the steps seen so far.
func (s *Series) fingerprint() int64 {
	f, hash := s.forecaster, fnv.New64a()
	c := &f.config
	_, _ = fmt.Fprintf(hash, "%d %d %q %q %q %q", c.Step, f.reach, c.Model, f.changedOptions, slices.Sorted(slices.Values(c.Members)), c.Prefilter)
	if s.index >= 0 {
		s.writeOffsets(hash)
		holidays := make([]TimeRange, len(c.Holidays))
		for i, date := range c.Holidays {
			year, month, dayOfMonth := date.Date()
			holidays[i] = TimeRange{time.Date(year, month, dayOfMonth, 0, 0, 0, 0, c.Location), time.Date(year, month, dayOfMonth+1, 0, 0, 0, 0, c.Location)}
		}
		_, _ = fmt.Fprint(hash, s.stepsWithin(holidays), s.stepsWithin(c.Exclude))
		if last := s.result.Time.Unix(); f.events != nil {
			f.events.Describe(hash, last-(s.index-s.first)*int64(s.calendar.Step()), last)
		}
	}
	return int64(hash.Sum64())
}

// writeOffsets writes each offset from UTC that the steps had, and when it began.
func (s *Series) writeOffsets(w io.Writer) {
	c := &s.forecaster.config
	t := time.Unix(s.first*int64(c.Step/time.Second), 0).In(c.Location)
	for last := -1; !t.IsZero() && !t.After(s.result.Time); _, t = t.ZoneBounds() {
		if _, offset := t.Zone(); offset != last {
			_, _ = fmt.Fprintf(w, " %d %d", t.Unix(), offset)
			last = offset
		}
	}
}

// stepsWithin returns the runs of steps seen so far that lie in any of the ranges, in order.
func (s *Series) stepsWithin(ranges []TimeRange) [][2]int64 {
	step := int64(s.forecaster.config.Step / time.Second)
	phase := s.result.Time.Unix() % step
	firstFrom := func(t time.Time) int64 { return min(max((t.Unix()-phase+step-1)/step, s.first), s.index+1) }
	var runs [][2]int64
	for _, r := range ranges {
		if from, until := firstFrom(r.Start), firstFrom(r.End); from < until {
			runs = append(runs, [2]int64{from, until})
		}
	}
	slices.SortFunc(runs, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
	merged := runs[:0]
	for _, run := range runs {
		if last := len(merged) - 1; last >= 0 && run[0] <= merged[last][1] {
			merged[last][1] = max(merged[last][1], run[1])
		} else {
			merged = append(merged, run)
		}
	}
	return merged
}
