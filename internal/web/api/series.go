package api

import (
	"fmt"
	"hash/fnv"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// summary is the latest step of a series.
type summary struct {
	ID             string            `json:"id"`
	Forecast       string            `json:"forecast"`
	Labels         map[string]string `json:"labels"`
	Time           *int64            `json:"time"`
	Origin         *int64            `json:"origin"`
	Ready          bool              `json:"ready"`
	Status         []string          `json:"status"`
	Findings       []string          `json:"findings"`
	AnomalyStart   *int64            `json:"anomaly_start,omitempty"`
	OverdueSeconds int64             `json:"overdue_seconds,omitempty"`
	ScalingAhead   bool              `json:"scaling_ahead,omitempty"`
	Unit           string            `json:"unit,omitempty"`

	Observed number `json:"observed"`
	Expected number `json:"expected"`
	Lower    number `json:"lower"`
	Upper    number `json:"upper"`
	Demand   number `json:"demand"`
	Replicas number `json:"replicas"`
	Limit    *limit `json:"limit,omitempty"`
}

type limit struct {
	Value    number   `json:"value"`
	Below    bool     `json:"below"`
	Likely   crossing `json:"likely"`
	Earliest crossing `json:"earliest"`
	Latest   crossing `json:"latest"`
}

// crossing has a state, since JSON cannot tell +Inf from NaN.
type crossing struct {
	State       string `json:"state"`
	SecondsLeft number `json:"seconds_left"`
	Time        number `json:"time"`
}

func (a *api) listSeries(r *request) (any, error) {
	asked, err := r.page()
	if err != nil {
		return nil, err
	}
	found, err := a.matching(r)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(found, byUrgency)
	answer := map[string]any{"total": len(found)}
	if id, err := strconv.ParseUint(r.Get("around"), 16, 64); err == nil && asked.size > 0 {
		if i := slices.IndexFunc(found, func(e entry) bool { return seriesID(e.forecast, e.series) == id }); i >= 0 {
			asked.offset = i - i%asked.size
		}
		answer["offset"] = asked.offset
	}
	answer["series"] = convert(pageOf(found, asked), func(e entry) summary { return summarize(e.forecast, e.series, r.now) })
	return answer, nil
}

// overdue is for how long the next step of a series has been due, once that is longer than a read should take.
func overdue(f *view.Forecast, s *view.Series, now time.Time) int64 {
	const grace = 15 * time.Second
	if s.Time.IsZero() {
		return 0
	}
	// StaleAt allows for the time by which steps run behind the clock.
	lag := max(s.StaleAt.Sub(s.Origin)-f.Config.Learner.StaleAfter, 0)
	if late := now.Sub(s.Time) - f.Config.Learner.Step - lag; late > grace {
		return int64(late.Seconds())
	}
	return 0
}

// allOverdue is for how long every series of a forecast has been overdue.
func allOverdue(f *view.Forecast, now time.Time) (least int64) {
	for i, s := range f.Series {
		if late := overdue(f, s, now); i == 0 || late < least {
			least = late
		}
	}
	return least
}

func summarize(f *view.Forecast, s *view.Series, now time.Time) summary {
	status, found := s.StatusAt(now), findingsOf(f, s, now)
	out := summary{
		ID: fmt.Sprintf("%016x", seriesID(f, s)), Forecast: f.Config.Name, Labels: s.Labels.Map(),
		Time: unix(s.Time), Origin: unix(s.Origin),
		Ready: status.Ready(), Status: append([]string{}, status.Reasons()...), Findings: found.names(),
		OverdueSeconds: overdue(f, s, now), ScalingAhead: scalesAhead(entry{f, s, found}),
		Observed: number(s.Observed), Expected: number(s.Expected), Lower: number(s.Lower), Upper: number(s.Upper),
		Demand: number(s.Demand), Replicas: number(s.Replicas), AnomalyStart: unix(s.AnomalyStart), Unit: f.Config.Unit,
	}
	if l := f.Config.Learner.Limit; l != nil {
		out.Limit = &limit{
			Value: number(l.Value), Below: l.Below,
			Likely: crossingIn(s.Limit.Likely, s.Time), Earliest: crossingIn(s.Limit.Earliest, s.Time), Latest: crossingIn(s.Limit.Latest, s.Time),
		}
	}
	return out
}

// seriesID is the same in every process and version, because links hold it.
func seriesID(f *view.Forecast, s *view.Series) uint64 { return idOf(f.Config.Name, s.Labels) }

func idOf(forecast string, series labels.Labels) uint64 {
	name := fnv.New64a()
	name.Write([]byte(forecast))
	return name.Sum64() ^ labels.StableHash(series)
}

func crossingIn(left float64, from time.Time) crossing {
	c := crossing{"ahead", number(math.Ceil(left)), number(math.Ceil(left) + float64(from.Unix()))}
	switch {
	case math.IsNaN(left):
		c.State = "unknown"
	case math.IsInf(left, 1):
		c.State = "not_in_sight"
	case left <= 0:
		c.State = "reached"
	}
	return c
}
