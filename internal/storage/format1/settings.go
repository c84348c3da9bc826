package format1

import (
	"fmt"
	"hash/fnv"
	"time"
)

// Settings are those that version 1 kept a fingerprint of, with their defaults applied.
type Settings struct {
	Reach            int // the farthest step that was predicted
	Model, Prefilter string
	Options          map[string]string
	Members          []string
	Zone             *time.Location
	Holidays         []time.Time
	Exclude          [][2]time.Time // start and end
}

// LearntUnder reports whether the state was saved under those settings.
func (s *State) LearntUnder(c Settings) bool {
	hash := fnv.New64a()
	_, _ = fmt.Fprintf(hash, "%d %d %q %q %q %q %q", s.step*int64(time.Second), c.Reach, c.Model, c.Options, c.Members, c.Prefilter, c.Zone)
	sum := int64(hash.Sum64())
	from, until := s.First*s.step, (s.Index+1)*s.step
	for _, r := range c.Exclude {
		if start, end := max(r[0].Unix(), from), min(r[1].Unix(), until); start < end {
			sum += start*31 + end
		}
	}
	for _, date := range c.Holidays {
		year, month, dayOfMonth := date.Date()
		if start := time.Date(year, month, dayOfMonth, 0, 0, 0, 0, c.Zone); start.Unix() < until && start.AddDate(0, 0, 1).Unix() > from {
			sum += start.Unix()
		}
	}
	return sum == s.fingerprint
}

// Horizons returns the steps ahead at which forecasts were judged, up to the
// first that covers reach. A reach was rounded up to one of them.
func (s *State) Horizons(reach int) []int {
	horizons := []int{1, 2}
	for _, seconds := range [...]int64{15, 60, 300, 900, 1800, hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 4 * day, week, 2 * week, 4 * week} {
		last, spare := horizons[len(horizons)-1], s.step < 300 && (seconds == 1800 || seconds == 6*hour)
		if steps := int(s.steps(seconds)); last < reach && 2*steps >= 3*last && !spare {
			horizons = append(horizons, steps)
		}
	}
	return horizons
}
