package incident

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/family"
)

// The bounds on anomalies that are over. Those that go on are bounded by the number of series.
const (
	retention     = 90 * 24 * time.Hour
	mostEnded     = 10_000
	maxLabelBytes = 8 << 20
)

// Log holds present and past anomalies. The zero value is empty, and it is safe for concurrent use.
type Log struct {
	mutex     sync.Mutex
	anomalies []*Anomaly // in the order in which they were first seen
	latest    map[seriesKey]*Anomaly
	incidents []Incident // nil when out of date
	// changes counts all changes, and transitions those that began or ended an anomaly.
	changes, transitions int
}

type seriesKey struct {
	forecast string
	labels   uint64
}

func (a *Anomaly) key() seriesKey { return seriesKey{a.Forecast, a.Labels.Hash()} }

// Incidents returns the newest first. The caller must not change them.
func (l *Log) Incidents() []Incident {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.incidents == nil {
		l.incidents = group(l.copyAnomalies())
	}
	return l.incidents
}

func (l *Log) copyAnomalies() []Anomaly {
	all := make([]Anomaly, len(l.anomalies))
	for i, a := range l.anomalies {
		all[i] = *a
	}
	return all
}

// Update takes in what a board shows at one time.
func (l *Log) Update(forecasts []*view.Forecast, now time.Time) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	watched := map[string]*view.Forecast{}
	for _, f := range forecasts {
		if f.Owner != "" || f.Config.Metrics != nil && !f.Config.Metrics[family.Anomaly] {
			continue
		}
		watched[f.Config.Name] = f
		for _, s := range f.Series {
			if rules.Abnormal(&s.Result) {
				l.flagged(f, s, now)
			}
		}
	}
	for _, a := range l.anomalies {
		if a.State < Ended {
			l.setState(a, stateOn(watched[a.Forecast], a))
		}
	}
	l.prune(now)
}

func (l *Log) flagged(f *view.Forecast, s *view.Series, now time.Time) {
	a := l.latest[seriesKey{f.Config.Name, s.Labels.Hash()}]
	switch {
	case a == nil || s.AnomalyStart.After(a.Last):
		if a != nil {
			l.setState(a, max(a.State, Ended))
		}
		a = &Anomaly{Forecast: f.Config.Name, Labels: s.Labels, Start: s.AnomalyStart, Observed: math.NaN(), Expected: math.NaN()}
		l.add(a)
	case s.Time.Before(a.Last), s.Time.Equal(a.Last) && a.State == Ended:
		return // after a crash, the engine repeats steps that the log has seen
	}
	if s.Time.After(a.Last) {
		a.Last, a.Unit, a.Step = s.Time, f.Config.Unit, f.Config.Learner.Step
		if distance := math.Abs(s.Observed - s.Expected); !math.IsNaN(distance) && !(distance <= math.Abs(a.Observed-a.Expected)) {
			a.Observed, a.Expected = s.Observed, s.Expected
		}
		l.changed()
	}
	state := Open
	if s.StatusAt(now)&forecast.Stale != 0 {
		state = NoData
	}
	l.setState(a, state)
}

// stateOn says whether an open anomaly is over. It stays open while the forecast cannot tell.
func stateOn(f *view.Forecast, a *Anomaly) State {
	if f == nil {
		return Gone
	}
	i, found := slices.BinarySearchFunc(f.Series, a.Labels, func(s *view.Series, want labels.Labels) int { return labels.Compare(s.Labels, want) })
	switch {
	case !found && !f.Loading:
		return Gone
	case found && !f.Series[i].Anomaly && f.Series[i].Status&forecast.WarmingUp == 0 && !f.Series[i].Time.Before(a.Last):
		return Ended
	}
	return a.State
}

func (l *Log) add(a *Anomaly) {
	if l.latest == nil {
		l.latest = map[seriesKey]*Anomaly{}
	}
	l.anomalies, l.latest[a.key()] = append(l.anomalies, a), a
	l.transitions++
	l.changed()
}

func (l *Log) setState(a *Anomaly, state State) {
	if a.State != state {
		a.State = state
		l.transitions++
		l.changed()
	}
}

func (l *Log) changed() { l.changes, l.incidents = l.changes+1, nil }

// prune drops what is over and past a bound, the oldest first.
func (l *Log) prune(now time.Time) {
	ended, size := 0, uint64(0)
	for _, a := range l.anomalies {
		if a.State >= Ended {
			ended, size = ended+1, size+a.Labels.ByteSize()
		}
	}
	l.anomalies = slices.DeleteFunc(l.anomalies, func(a *Anomaly) bool {
		if a.State < Ended || ended <= mostEnded && size <= maxLabelBytes && now.Sub(a.Last) <= retention {
			return false
		}
		ended, size = ended-1, size-a.Labels.ByteSize()
		if l.latest[a.key()] == a {
			delete(l.latest, a.key())
		}
		l.changed()
		return true
	})
}
