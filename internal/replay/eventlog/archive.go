package eventlog

import (
	"errors"

	"github.com/promcast/promcast/internal/config/canonical"
	"github.com/promcast/promcast/internal/storage/archive"
)

const (
	hour = 3600
	// A thinned hour does not say for how much of it the signal was on. Only a
	// run of this many hours must have covered a good part of them.
	leastThinnedHours = 3
)

// Archive returns the signal's archive, which holds a 1 for each step at which
// it was on. So it belongs to the expression that gives that 1.
func (s *Signal) Archive(store *archive.Store) *archive.Archive {
	return store.Of("(" + canonical.Expr(s.Expr) + ") != bool 0")
}

// Load adds what an archive has. After an error, the signal has all that could be read.
func (s *Signal) Load(from *archive.Archive) error {
	reader, err := from.Open()
	if err != nil {
		return err
	}
	defer reader.Close()
	listed, err := reader.List()
	if err != nil {
		return err
	}
	for _, series := range listed {
		h, err := reader.History(series.Labels)
		if err != nil {
			return err
		}
		s.mutex.Lock()
		for _, r := range s.archivedRuns(&h) {
			s.add(s.track(series.Labels), r)
		}
		err = s.trim()
		s.mutex.Unlock()
		if err != nil {
			return errors.Join(err, reader.Damage())
		}
	}
	return reader.Damage()
}

func (s *Signal) archivedRuns(h *archive.History) (on runs) {
	var hours runs
	for _, thinned := range h.Hours {
		if thinned.High > 0 {
			hours = hours.with(run{thinned.Start, thinned.Start + hour - 1}, 1)
		}
	}
	for _, r := range hours {
		if r.last+1-r.first >= leastThinnedHours*hour || s.step >= hour {
			// A thinned hour is replayed at the first step from its middle on.
			on = on.with(run{r.first, max(r.last, r.last-hour/2+s.step)}, s.step)
		}
	}
	for _, sample := range h.Steps {
		if sample.Value > 0 {
			on = on.with(run{sample.Time, sample.Time}, s.step)
		}
	}
	return on
}

// Flush hands write the steps that have not been archived, if there are any.
// They count as archived once it succeeds. The signal can be used meanwhile.
func (s *Signal) Flush(write func([]archive.Entry) error) error {
	var entries []archive.Entry
	taken := map[*track]runs{}
	s.mutex.Lock()
	for _, t := range s.tracks {
		if len(t.unarchived) == 0 {
			continue
		}
		entry := archive.Entry{Labels: t.labels}
		for _, r := range t.unarchived {
			for step := r.first; step <= r.last; step += s.step {
				entry.Steps.Add(step, 1)
			}
		}
		entries, taken[t], t.unarchived = append(entries, entry), t.unarchived, nil
	}
	s.mutex.Unlock()
	if len(entries) == 0 {
		return nil
	}
	err := write(entries)
	if err != nil {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		for t, unwritten := range taken {
			for _, r := range unwritten {
				t.unarchived = t.unarchived.with(r, s.step)
			}
		}
	}
	return err
}
