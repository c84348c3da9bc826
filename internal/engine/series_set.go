package engine

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

const (
	// maxUnserved bounds the dropped series that are listed by name.
	maxUnserved = 10_000
	// retryFailedAfter is when a series whose model panicked gets another.
	retryFailedAfter = time.Hour
)

// seriesSet is the set of series of a forecast. It admits them as far as there is
// room, and drops those that are gone. It belongs to the stepping goroutine.
type seriesSet struct {
	*env
	tracked []*trackedSeries // sorted by labels
	// last is the newest step read; zero before the first.
	last time.Time
	// refused are the series of the last step that there was no room for.
	refused                   []labels.Labels
	overMaxSeries, overMemory int
	// unconfirmed is set while the series are those of an expression that the forecast continues.
	unconfirmed bool

	backlogs backlogs
}

// taken returns the newest step that need not be read again. A series lags when
// its history has just been read, or was saved a step before the rest.
func (r *seriesSet) taken() time.Time {
	taken := r.last
	if r.overMaxSeries > 0 && r.refused == nil {
		taken = taken.Add(-r.step) // to learn which series those are
	}
	for _, m := range r.tracked {
		if m.model != nil && m.last.Before(taken) && m.lateInput.waitsAt.IsZero() {
			taken = m.last
		}
	}
	return taken
}

// find returns the place of a series in a sorted list.
func find(tracked []*trackedSeries, series labels.Labels) (int, bool) {
	return slices.BinarySearchFunc(tracked, series, func(m *trackedSeries, want labels.Labels) int {
		return labels.Compare(m.labels, want)
	})
}

// setTracked takes over a slice. Published snapshots share r.tracked, so it is
// replaced and never changed.
func (r *seriesSet) setTracked(tracked []*trackedSeries) {
	sortTracked(tracked)
	r.tracked = tracked
}

func sortTracked(tracked []*trackedSeries) {
	slices.SortFunc(tracked, func(a, b *trackedSeries) int { return labels.Compare(a.labels, b.labels) })
}

func (r *seriesSet) hasModels() bool {
	return slices.ContainsFunc(r.tracked, func(m *trackedSeries) bool { return m.model != nil })
}

// confirm drops the series of a continued expression that the new one cannot
// give, since it has other label names or another metric name.
func (r *seriesSet) confirm(s *slice) {
	if !r.unconfirmed || len(s.series) == 0 {
		return
	}
	shape := func(series labels.Labels) string {
		names := []string{series.Get(model.MetricNameLabel)}
		series.Range(func(l labels.Label) { names = append(names, l.Name) })
		return strings.Join(names, "\xff")
	}
	given := map[string]bool{}
	for _, series := range s.series {
		given[shape(series.Labels)] = true
	}
	r.remove(func(m *trackedSeries) bool { return !given[shape(m.labels)] })
	r.unconfirmed = false
}

func (r *seriesSet) remove(gone func(*trackedSeries) bool) {
	if slices.ContainsFunc(r.tracked, gone) {
		kept := slices.DeleteFunc(slices.Clone(r.tracked), gone)
		r.release(len(r.tracked) - len(kept))
		r.tracked = kept
	}
}

func (r *seriesSet) releaseAll() { r.release(len(r.tracked)) }

func (r *seriesSet) retired(m *trackedSeries) bool { return r.retiredAt(m, r.last) }

// forget drops the series that there is no more reason to keep. One that
// failed comes back as a new series.
func (r *seriesSet) forget() {
	r.remove(func(m *trackedSeries) bool {
		return m.absence(r.last) > r.forgetAfter ||
			m.model == nil && m.format1 == nil && r.retired(m) ||
			!m.failed.IsZero() && r.last.Sub(m.failed) >= retryFailedAfter
	})
}

// untrackedSeries is a series of a slice that is not tracked yet.
type untrackedSeries struct {
	labels labels.Labels
	seen   time.Time
}

// untracked lists them, the most recently seen first.
func (r *seriesSet) untracked(s *slice) []untrackedSeries {
	var found []untrackedSeries
	for _, series := range s.series {
		if _, known := find(r.tracked, series.Labels); !known {
			if seen := s.lastSeen(series.Values); !seen.IsZero() {
				found = append(found, untrackedSeries{series.Labels, seen})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b untrackedSeries) int { return b.seen.Compare(a.seen) })
	return found
}

// admit tracks the new series of the latest slice, as far as there is
// room, and returns them. Tracked series are never evicted while they have data.
func (r *seriesSet) admit(s *slice) []*trackedSeries {
	if s.unreadable {
		return nil
	}
	untracked := r.untracked(s)
	present := 0
	for present < len(untracked) && untracked[present].seen.Equal(r.last) {
		present++
	}
	admitted := r.join(untracked)
	if len(admitted) < present && r.evict(present-len(admitted)) {
		admitted = append(admitted, r.join(untracked[len(admitted):present])...)
	}
	r.refuse(untracked[min(len(admitted), present):present])
	return admitted
}

// join tracks as many as fit, from the front.
func (r *seriesSet) join(untracked []untrackedSeries) []*trackedSeries {
	room := r.reserve(min(len(untracked), max(r.config.MaxSeries-len(r.tracked), 0)), false)
	if room == 0 {
		return nil
	}
	joined := make([]*trackedSeries, room)
	for i := range joined {
		joined[i] = r.newTracked(untracked[i].labels.Copy())
		joined[i].seen = untracked[i].seen
	}
	r.setTracked(slices.Concat(r.tracked, joined))
	return joined
}

// evict makes room for up to n series at the cost of those absent longest, and
// last of those with an open alert. It reports whether it did. In a rollout the
// new pods replace the old this way.
func (r *seriesSet) evict(n int) bool {
	spareAfter := min(r.staleAfter, r.retireAfter)
	if r.config.AbsentIsZero {
		spareAfter = r.retireAfter
	}
	var spare []*trackedSeries
	for _, m := range r.tracked {
		if m.absence(r.last) > spareAfter {
			spare = append(spare, m)
		}
	}
	slices.SortStableFunc(spare, func(a, b *trackedSeries) int {
		return cmp.Or(cmp.Compare(bit(r.alerting(a.result)), bit(r.alerting(b.result))), a.seen.Compare(b.seen))
	})
	evicted := map[*trackedSeries]bool{}
	for _, m := range spare[:min(n, len(spare))] {
		evicted[m] = true
	}
	r.remove(func(m *trackedSeries) bool { return evicted[m] })
	return len(evicted) > 0
}

func (r *seriesSet) refuse(untracked []untrackedSeries) {
	overMemory := r.teamRoom(min(len(untracked), max(r.config.MaxSeries-len(r.tracked), 0)))
	overMaxSeries := len(untracked) - overMemory
	if overMaxSeries > 0 && r.overMaxSeries == 0 && len(r.tracked) < r.config.MaxSeries && r.teamRoom(1) == 0 {
		r.logger.Warn("Dropping series past the max_series that the main file gives this team", "dropped", overMaxSeries, "team", r.config.Team.Name, "max_series", r.config.Team.MaxSeries)
	} else if overMaxSeries > 0 && r.overMaxSeries == 0 {
		r.logger.Warn("Dropping series past max_series; aggregate the expression or raise the limit", "dropped", overMaxSeries, "max_series", r.config.MaxSeries)
	}
	if overMemory > 0 && r.overMemory == 0 {
		r.logger.Warn("Dropping series that do not fit in the memory limit; raise it or add shards", "dropped", overMemory, "limit_bytes", r.engine.memory.limit)
	}
	r.overMaxSeries, r.overMemory, r.refused = overMaxSeries, overMemory, nil
	for _, candidate := range untracked[:min(len(untracked), maxUnserved)] {
		r.refused = append(r.refused, candidate.labels)
	}
}
