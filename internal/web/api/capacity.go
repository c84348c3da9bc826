package api

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/config/spec"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/planning"
)

const maxNotes = 20

// planCapacity forecasts the peaks of one page of series.
func (a *api) planCapacity(r *request) (any, error) {
	planner, plans := a.inspector.(view.Planner)
	if !plans {
		return nil, refuse(http.StatusNotFound, "this server keeps no history to plan from")
	}
	report, err := r.blankReport()
	if err != nil {
		return nil, err
	}
	asked, err := r.page()
	if err != nil {
		return nil, err
	}
	order, plots := cmp.Or(r.Get("order"), "soonest"), cmp.Or(r.Get("plots"), "false")
	if order != "soonest" && order != "name" || plots != "true" && plots != "false" {
		return nil, invalid("order is %.100q and plots is %.100q, but they must be soonest or name, and true or false", order, plots)
	}
	found, err := a.matching(r)
	if err != nil {
		return nil, err
	}
	if order == "soonest" {
		found = soonestFirst(report, found)
	}
	report.Total, report.Notes = len(found), a.gaps(r)

	rows, queries := map[*view.Forecast][]*planning.Row{}, map[*view.Forecast][]*view.Series{}
	for _, e := range pageOf(found, asked) {
		row := report.NewRow(fmt.Sprintf("%016x", seriesID(e.forecast, e.series)), e.forecast, e.series)
		report.Series, rows[e.forecast], queries[e.forecast] = append(report.Series, row), append(rows[e.forecast], row), append(queries[e.forecast], e.series)
	}
	for f, series := range queries {
		outlooks, err := planner.Outlooks(r.ticket, view.OutlookQuery{
			Forecast: f.Config.Name, Series: series, Daily: plots == "true",
			From: r.now, Window: time.Duration(report.WithinSeconds) * time.Second, Quantiles: report.Quantiles(),
		})
		if err != nil {
			return nil, err
		}
		for i, outlook := range outlooks {
			rows[f][i].SetOutlook(outlook)
		}
	}
	if order == "soonest" {
		report.Sort()
	}
	return report, nil
}

func (r *request) blankReport() (*planning.Report, error) {
	text := cmp.Or(r.Get("within"), "30d")
	within, err := model.ParseDuration(text)
	if err != nil {
		return nil, invalid("within is %.100q, not a duration such as 90d", text)
	}
	if err := spec.PeakWindow(time.Duration(within)); err != nil {
		return nil, invalid("within is %.100s, but %v", text, err)
	}
	upper, err := r.quantiles("quantile", 0.95)
	if err != nil {
		return nil, err
	}
	if len(upper) > 1 || upper[0] < 0.5 {
		return nil, invalid("quantile must be given once, and be at least 0.5")
	}
	return &planning.Report{Time: r.now.Unix(), WithinSeconds: int64(time.Duration(within).Seconds()), Quantile: upper[0], Series: []*planning.Row{}}, nil
}

func soonestFirst(report *planning.Report, found []entry) []entry {
	type limited struct {
		entry
		limit *planning.Limit
	}
	all := convert(found, func(e entry) limited { return limited{e, report.LimitOf(e.forecast, e.series)} })
	slices.SortStableFunc(all, func(a, b limited) int { return planning.Soonest(a.limit, b.limit) })
	return convert(all, func(l limited) entry { return l.entry })
}

// gaps says which series a report cannot list, so that it is not taken for an all-clear.
func (a *api) gaps(r *request) []string {
	forecasts, _ := a.forecastsNamed(r.Get("forecast")) // the request has been checked
	wanted, _ := parseFilter(r)
	notes := []string{}
	for _, f := range forecasts {
		var gap string
		switch {
		case !wanted.owner.Matches(f.Config.Labels):
		case f.Owner != "":
			gap = "belongs to shard " + f.Owner + ": ask there"
		case f.ReadError != "":
			gap = "cannot be read: " + f.ReadError
		case allOverdue(f, r.now) > 0:
			gap = "is overdue: its source is slow, or does not answer"
		case f.Loading:
			gap = "is still reading its history"
		case f.UnservedCount > 0:
			gap = fmt.Sprintf("leaves out %d series", f.UnservedCount)
		case len(f.Series) == 0:
			gap = "has no series"
		}
		if gap != "" {
			notes = append(notes, fmt.Sprintf("forecast %q %s", f.Config.Name, gap))
		}
	}
	if more := len(notes) - maxNotes; more > 0 {
		notes = append(notes[:maxNotes], fmt.Sprintf("%d more forecasts have such a note", more))
	}
	return notes
}
