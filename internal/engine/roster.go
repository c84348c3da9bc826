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

// roster is the set of series of a forecast. It admits them as far as there is
// room, and drops those that are gone. It belongs to the stepping goroutine.
type roster struct {
	*env
	members []*member // sorted by labels
	// last is the newest step read; zero before the first.
	last time.Time
	// refused are the series of the last step that there was no room for.
	refused                   []labels.Labels
	overMaxSeries, overMemory int
	// unconfirmed is set while the members are those of an expression that the forecast continues.
	unconfirmed bool

	backlogs backlogs
}

// taken returns the newest step that need not be read again. A member lags when
// its history has just been read, or was saved a step before the rest.
func (r *roster) taken() time.Time {
	taken := r.last
	if r.overMaxSeries > 0 && r.refused == nil {
		taken = taken.Add(-r.step) // to learn which series those are
	}
	for _, m := range r.members {
		if m.model != nil && m.last.Before(taken) && m.shortfall.waitsAt.IsZero() {
			taken = m.last
		}
	}
	return taken
}

// find returns the place of a series among sorted members.
func find(members []*member, series labels.Labels) (int, bool) {
	return slices.BinarySearchFunc(members, series, func(m *member, want labels.Labels) int {
		return labels.Compare(m.labels, want)
	})
}

// setMembers takes over a slice. Published snapshots share r.members, so it is
// replaced and never changed.
func (r *roster) setMembers(members []*member) {
	sortMembers(members)
	r.members = members
}

func sortMembers(members []*member) {
	slices.SortFunc(members, func(a, b *member) int { return labels.Compare(a.labels, b.labels) })
}

func (r *roster) hasModels() bool {
	return slices.ContainsFunc(r.members, func(m *member) bool { return m.model != nil })
}

// confirm drops the series of a continued expression that the new one cannot
// give, since it has other label names or another metric name.
func (r *roster) confirm(s *slice) {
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
	r.remove(func(m *member) bool { return !given[shape(m.labels)] })
	r.unconfirmed = false
}

func (r *roster) remove(gone func(*member) bool) {
	if slices.ContainsFunc(r.members, gone) {
		kept := slices.DeleteFunc(slices.Clone(r.members), gone)
		r.release(len(r.members) - len(kept))
		r.members = kept
	}
}

func (r *roster) releaseAll() { r.release(len(r.members)) }

func (r *roster) retired(m *member) bool { return r.retiredAt(m, r.last) }

// forget drops the members that there is no more reason to keep. One that
// failed comes back as a new series.
func (r *roster) forget() {
	r.remove(func(m *member) bool {
		return m.absence(r.last) > r.forgetAfter ||
			m.model == nil && m.format1 == nil && r.retired(m) ||
			!m.failed.IsZero() && r.last.Sub(m.failed) >= retryFailedAfter
	})
}

// sighting is a series of a slice that is not a member.
type sighting struct {
	labels labels.Labels
	seen   time.Time
}

// strangers lists them, the most recently seen first.
func (r *roster) strangers(s *slice) []sighting {
	var found []sighting
	for _, series := range s.series {
		if _, known := find(r.members, series.Labels); !known {
			if seen := s.lastSeen(series.Values); !seen.IsZero() {
				found = append(found, sighting{series.Labels, seen})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b sighting) int { return b.seen.Compare(a.seen) })
	return found
}

// admit makes members of the new series in the latest slice, as far as there is
// room, and returns them. Members are never pushed out while they have data.
func (r *roster) admit(s *slice) []*member {
	if s.unreadable {
		return nil
	}
	strangers := r.strangers(s)
	present := 0
	for present < len(strangers) && strangers[present].seen.Equal(r.last) {
		present++
	}
	admitted := r.join(strangers)
	if len(admitted) < present && r.evict(present-len(admitted)) {
		admitted = append(admitted, r.join(strangers[len(admitted):present])...)
	}
	r.refuse(strangers[min(len(admitted), present):present])
	return admitted
}

// join makes members of as many as fit, from the front.
func (r *roster) join(strangers []sighting) []*member {
	room := r.reserve(min(len(strangers), max(r.config.MaxSeries-len(r.members), 0)), false)
	if room == 0 {
		return nil
	}
	joined := make([]*member, room)
	for i := range joined {
		joined[i] = r.newMember(strangers[i].labels.Copy())
		joined[i].seen = strangers[i].seen
	}
	r.setMembers(slices.Concat(r.members, joined))
	return joined
}

// evict makes room for up to n series at the cost of those absent longest, and
// last of those with an open alert. It reports whether it did. In a rollout the
// new pods replace the old this way.
func (r *roster) evict(n int) bool {
	spareAfter := min(r.staleAfter, r.retireAfter)
	if r.config.AbsentIsZero {
		spareAfter = r.retireAfter
	}
	var spare []*member
	for _, m := range r.members {
		if m.absence(r.last) > spareAfter {
			spare = append(spare, m)
		}
	}
	slices.SortStableFunc(spare, func(a, b *member) int {
		return cmp.Or(cmp.Compare(bit(r.alerting(a.result)), bit(r.alerting(b.result))), a.seen.Compare(b.seen))
	})
	evicted := map[*member]bool{}
	for _, m := range spare[:min(n, len(spare))] {
		evicted[m] = true
	}
	r.remove(func(m *member) bool { return evicted[m] })
	return len(evicted) > 0
}

func (r *roster) refuse(strangers []sighting) {
	overMemory := r.teamRoom(min(len(strangers), max(r.config.MaxSeries-len(r.members), 0)))
	overMaxSeries := len(strangers) - overMemory
	if overMaxSeries > 0 && r.overMaxSeries == 0 && len(r.members) < r.config.MaxSeries && r.teamRoom(1) == 0 {
		r.logger.Warn("Dropping series past the max_series that the main file gives this team", "dropped", overMaxSeries, "team", r.config.Team.Name, "max_series", r.config.Team.MaxSeries)
	} else if overMaxSeries > 0 && r.overMaxSeries == 0 {
		r.logger.Warn("Dropping series past max_series; aggregate the expression or raise the limit", "dropped", overMaxSeries, "max_series", r.config.MaxSeries)
	}
	if overMemory > 0 && r.overMemory == 0 {
		r.logger.Warn("Dropping series that do not fit in the memory limit; raise it or add shards", "dropped", overMemory, "limit_bytes", r.engine.memory.limit)
	}
	r.overMaxSeries, r.overMemory, r.refused = overMaxSeries, overMemory, nil
	for _, stranger := range strangers[:min(len(strangers), maxUnserved)] {
		r.refused = append(r.refused, stranger.labels)
	}
}
