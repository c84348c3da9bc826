// Package incident keeps a log of the anomalies on a board, and groups those that began together.
package incident

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

const (
	// together is how soon after another an anomaly must begin to join it.
	together = 5 * time.Minute
	// coarsestStep bounds the further time that a series gets because its step is longer than that.
	coarsestStep = time.Hour
	// longestOnset ends the chain that unrelated anomalies form in a large fleet.
	longestOnset = 30 * time.Minute
)

// State says whether an anomaly goes on. The values are stored.
type State int

// The states of an Anomaly.
const (
	Open   State = iota
	NoData       // open, and its series has stopped
	Ended        // the flag cleared
	Gone         // its series or forecast left while it was flagged
)

func (s State) String() string { return [...]string{"open", "no_data", "ended", "gone"}[s] }

// Anomaly is one stretch of time in which one series was flagged.
type Anomaly struct {
	Forecast, Unit string
	Labels         labels.Labels
	Step           time.Duration
	// Last is the latest step that was seen flagged.
	Start, Last time.Time
	State       State
	// Observed and Expected are from the step at which they were seen farthest apart; NaN if never.
	Observed, Expected float64
}

// End is the zero time while the anomaly goes on.
func (a *Anomaly) End() time.Time {
	if a.State < Ended {
		return time.Time{}
	}
	return a.Last.Add(a.Step)
}

// onset is the earliest that the trouble may have begun, since a long step shows it late.
func (a *Anomaly) onset() time.Time {
	return a.Start.Add(-max(min(a.Step, coarsestStep)-together, 0))
}

// Incident is anomalies that began together, in the order in which they began.
type Incident []Anomaly

// End is the zero time while any of its anomalies goes on.
func (i Incident) End() (end time.Time) {
	for _, a := range i {
		if a.End().IsZero() {
			return time.Time{}
		}
		if a.End().After(end) {
			end = a.End()
		}
	}
	return end
}

// SharedLabel is a label, and how many of an incident's anomalies have it.
type SharedLabel struct {
	labels.Label
	Anomalies int
}

// SharedLabels returns those that over half of the anomalies have, the most common first.
func (i Incident) SharedLabels() (shared []SharedLabel) {
	counts := map[labels.Label]int{}
	for _, a := range i {
		a.Labels.Range(func(l labels.Label) { counts[l]++ })
	}
	for label, count := range counts {
		if 2*count > len(i) && label.Name != model.MetricNameLabel {
			shared = append(shared, SharedLabel{label, count})
		}
	}
	slices.SortFunc(shared, func(a, b SharedLabel) int { return cmp.Or(b.Anomalies-a.Anomalies, strings.Compare(a.Name, b.Name)) })
	return shared
}

func byStart(a, b Anomaly) int {
	if order := a.Start.Compare(b.Start); order != 0 {
		return order
	}
	return cmp.Or(strings.Compare(a.Forecast, b.Forecast), labels.Compare(a.Labels, b.Labels))
}

// group takes over the slice, and returns the newest incident first.
func group(anomalies []Anomaly) (incidents []Incident) {
	slices.SortFunc(anomalies, byStart)
	for first := 0; first < len(anomalies); {
		next := nextIncident(anomalies, first)
		incidents, first = append(incidents, anomalies[first:next:next]), next
	}
	slices.Reverse(incidents)
	return incidents
}

// nextIncident returns the first anomaly that does not belong with all[first].
func nextIncident(all []Anomaly, first int) int {
	lasts, open := time.Time{}, false
	for next := first + 1; next < len(all); next++ {
		previous, a := &all[next-1], &all[next]
		open = open || previous.End().IsZero()
		if previous.End().After(lasts) {
			lasts = previous.End()
		}
		switch {
		case a.Start.Equal(previous.Start):
		case a.onset().Sub(previous.Start) > together, !open && a.onset().After(lasts):
			return next
		case a.onset().Sub(all[first].Start) > longestOnset:
			return quietestCut(all, first+1, next)
		}
	}
	return len(all)
}

// quietestCut returns the index in [from, to] before which a cut parts the fewest pairs that began together.
func quietestCut(all []Anomaly, from, to int) (cut int) {
	before := func(t time.Time) int {
		i, _ := slices.BinarySearchFunc(all, t, func(a Anomaly, t time.Time) int { return a.Start.Compare(t) })
		return i
	}
	fewest := -1
	for i := from; i <= to; i++ {
		start := all[i].Start
		if start.Equal(all[i-1].Start) {
			continue
		}
		if pairs := (i - before(start.Add(-together))) * (before(start.Add(together)) - i); fewest < 0 || pairs <= fewest {
			cut, fewest = i, pairs
		}
	}
	return cut
}
