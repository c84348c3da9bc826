// Package planning is the capacity report: what runs out within a time, and each
// series' peak. The API makes it, and the command capacity fetches and prints it.
package planning

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

// Whether a series runs out within the time.
const (
	Reached  = "reached"
	Likely   = "likely"
	Possible = "possible"
	No       = "no"
	Unknown  = "unknown"
)

// farthestLookAhead is how many times its history a series' trend is extrapolated at most.
const farthestLookAhead = 12

// Report is as docs/capacity.md describes it. Times are Unix seconds, and nil is unknown.
type Report struct {
	Time          int64   `json:"time"`
	WithinSeconds int64   `json:"within_seconds"`
	Quantile      float64 `json:"quantile"`
	// Notes say what the report lacks.
	Notes  []string `json:"notes"`
	Total  int      `json:"total"`
	Series []*Row   `json:"series"`
}

// Row is one series.
type Row struct {
	ID       string            `json:"id"`
	Forecast string            `json:"forecast"`
	Labels   map[string]string `json:"labels"`
	Unit     string            `json:"unit,omitempty"`
	Stale    bool              `json:"stale"`
	Observed *float64          `json:"observed"`
	Replicas *float64          `json:"replicas"`
	Limit    *Limit            `json:"limit,omitempty"`
	Peak     Peak              `json:"peak"`
	Plot     *Plot             `json:"plot,omitempty"`
}

// Limit says when a series reaches its limit. A time is nil if none is in sight.
type Limit struct {
	Value    float64 `json:"value"`
	Below    bool    `json:"below"`
	RunsOut  string  `json:"runs_out"`
	Likely   *int64  `json:"likely"`
	Earliest *int64  `json:"earliest"`
	Latest   *int64  `json:"latest"`
}

// Peak is the highest value within the time. Upper is at the report's quantile.
type Peak struct {
	Median         *float64 `json:"median"`
	Upper          *float64 `json:"upper"`
	MedianReplicas *float64 `json:"median_replicas"`
	UpperReplicas  *float64 `json:"upper_replicas"`
	// Reason is as in forecast_peak_status, and Unknown says it in words.
	Reason  string `json:"reason,omitempty"`
	Unknown string `json:"unknown,omitempty"`
}

// Plot has the highest value of each day: a start and the value for the past,
// and for the future a start, the lower quantile, the median and the upper quantile.
type Plot struct {
	Past   [][]float64 `json:"past"`
	Future [][]float64 `json:"future"`
}

// Quantiles returns those that SetOutlook expects.
func (r *Report) Quantiles() []float64 { return []float64{1 - r.Quantile, 0.5, r.Quantile} }

// LimitOf returns nil for a series without a limit.
func (r *Report) LimitOf(f *view.Forecast, s *view.Series) *Limit {
	limit := f.Config.Learner.Limit
	if limit == nil {
		return nil
	}
	at := func(left float64) *int64 {
		if !(left < 1e12) {
			return nil
		}
		return new(s.Time.Unix() + int64(math.Ceil(left)))
	}
	within := func(t *int64) bool { return t != nil && *t <= r.Time+r.WithinSeconds }
	l := &Limit{Value: limit.Value, Below: limit.Below, RunsOut: No, Likely: at(s.Limit.Likely), Earliest: at(s.Limit.Earliest), Latest: at(s.Limit.Latest)}
	switch {
	case math.IsNaN(s.Limit.Likely):
		l.RunsOut = Unknown
	case s.Limit.Likely <= 0:
		l.RunsOut = Reached
	case within(l.Likely):
		l.RunsOut = Likely
	case within(l.Earliest):
		l.RunsOut = Possible
	case l.Likely == nil && farthestLookAhead*float64(s.Samples)*f.Config.Learner.Step.Seconds() < float64(r.WithinSeconds):
		l.RunsOut = Unknown
	}
	return l
}

// NewRow returns a row that still lacks its outlook.
func (r *Report) NewRow(id string, f *view.Forecast, s *view.Series) *Row {
	return &Row{
		ID: id, Forecast: f.Config.Name, Labels: s.Labels.Map(), Unit: f.Config.Unit, Stale: s.StatusAt(time.Unix(r.Time, 0))&forecast.Stale != 0,
		Observed: finite(s.Observed), Replicas: finite(s.Replicas), Limit: r.LimitOf(f, s),
	}
}

// SetOutlook adds the peak, and the plot if the outlook has days.
func (r *Row) SetOutlook(o view.Outlook) {
	if len(o.Past) > 0 {
		r.Plot = &Plot{points(o.Past), points(o.Future)}
	}
	if o.Unknown != nil {
		r.Peak = Peak{Reason: o.Reason(), Unknown: o.Unknown.Error()}
		return
	}
	r.Peak = Peak{Median: finite(o.Values[1]), Upper: finite(o.Values[2])}
	if o.Replicas != nil {
		r.Peak.MedianReplicas, r.Peak.UpperReplicas = finite(o.Replicas[1]), finite(o.Replicas[2])
	}
	// The date of a limit knows of no events and month ends, but the peak does.
	if l := r.Limit; l != nil && !l.Below && !l.urgent() && o.Values[1] >= l.Value {
		l.RunsOut = Possible
	}
}

func points(days []forecast.DayPeak) [][]float64 {
	all := [][]float64{}
	for _, d := range days {
		if !slices.ContainsFunc(d.Values, func(v float64) bool { return finite(v) == nil }) {
			all = append(all, append([]float64{float64(d.Start.Unix())}, d.Values...))
		}
	}
	return all
}

func finite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

func (l *Limit) urgent() bool {
	return l != nil && (l.RunsOut == Reached || l.RunsOut == Likely || l.RunsOut == Possible)
}

// Soonest orders limits: those that are reached, then likely, then possible, each by its date. All others are equal, also nil.
func Soonest(a, b *Limit) int {
	key := func(l *Limit) (rank int, at int64) {
		switch {
		case !l.urgent():
			return 3, 0
		case l.RunsOut == Reached:
			return 0, 0
		case l.RunsOut == Likely && l.Likely != nil:
			return 1, *l.Likely
		case l.Earliest != nil:
			return 2, *l.Earliest
		}
		return 2, math.MaxInt64
	}
	rankA, atA := key(a)
	rankB, atB := key(b)
	return cmp.Or(cmp.Compare(rankA, rankB), cmp.Compare(atA, atB))
}

// Sort puts what runs out first, and keeps the order of the rest.
func (r *Report) Sort() {
	slices.SortStableFunc(r.Series, func(a, b *Row) int { return Soonest(a.Limit, b.Limit) })
}
