package keda

import (
	"math"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/query/selector"
)

// load is the sum of the series that a selector picks. It does not depend on the time.
type load struct {
	demand, filtered, replicas, peak float64
	// live is set if any part has load now, or may have had when its data stopped.
	live bool
	// lacking is set if any part has no sample in its last step, or no forecast yet.
	lacking bool
	// oldest is the part that will be too old first; nil if there is no part.
	oldest *view.Series
	// pinned is set if the selector can match no sibling of its part.
	pinned bool
	// unserved is a match that has no forecast, if there is one.
	unserved *labels.Labels
}

// sumLoad stops at the first error of check, which it calls for each series.
func sumLoad(f *view.Forecast, text string, check func() error) (load, error) {
	selected, err := selector.Parse(text)
	if err != nil {
		return load{}, invalid("%v", err)
	}
	for _, series := range f.Unserved {
		if err := check(); err != nil {
			return load{}, err
		}
		if selected.Matches(series) {
			return load{unserved: new(series)}, nil
		}
	}
	var sum load
	for _, series := range f.Series {
		if err := check(); err != nil {
			return load{}, err
		}
		if !series.Gone && selected.Matches(series.Labels) {
			sum.add(f, series)
		}
	}
	sum.pinned = sum.oldest != nil && pins(selected, sum.oldest.Labels)
	return sum, nil
}

// add never lets a part fall below its last real step, so that a gap scales nothing down.
func (l *load) add(f *view.Forecast, series *view.Series) {
	demand := larger(series.Demand, series.LastDemand)
	if !series.Suspect {
		demand = larger(demand, series.Observed)
	}
	l.demand += demand
	// Until its filter runs, as while history is read, a part counts with its demand.
	if math.IsNaN(series.Filtered) {
		l.filtered += demand
	} else {
		l.filtered += series.Filtered
	}
	l.peak += series.Peak
	l.replicas += larger(series.Replicas, series.LastReplicas)
	l.live = l.live || series.Observed > 0 || series.Backlog > 0 || math.IsNaN(series.Observed) && series.LastDemand > 0
	l.lacking = l.lacking || math.IsNaN(series.Observed) || series.Status&forecast.WarmingUp != 0
	if l.oldest == nil || servedUntil(f, series).Before(servedUntil(f, l.oldest)) {
		l.oldest = series
	}
}

// isCurrent reports whether no other replica can know better.
func (l *load) isCurrent(f *view.Forecast, now time.Time) bool {
	// A read that hangs gives no error for a while, but the step after the last sample is overdue.
	learner := &f.Config.Learner
	overdue := l.oldest.StaleAt.Add(min(2*learner.Step-learner.StaleAfter, 0))
	return !l.lacking && f.ReadError == "" && !now.After(overdue)
}

// servedUntil is when a series is both stale and past scaling.hold.
func servedUntil(f *view.Forecast, series *view.Series) time.Time {
	if held := series.Origin.Add(f.Config.Scaling.Hold); series.Origin.IsZero() || held.After(series.StaleAt) {
		return held
	}
	return series.StaleAt
}

// pins reports whether a selector spells out every label of a series that it matches.
func pins(selected selector.Selector, series labels.Labels) bool {
	rest := labels.NewBuilder(series).Del(model.MetricNameLabel)
	for _, matcher := range selected {
		if matcher.Type == labels.MatchEqual {
			rest.Del(matcher.Name)
		}
	}
	return len(selected) > 0 && rest.Labels().IsEmpty()
}

// larger is max that passes over an unknown value.
func larger(a, b float64) float64 {
	if math.IsNaN(a) || b > a {
		return b
	}
	return a
}
