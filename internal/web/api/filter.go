package api

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/query/selector"
)

const maxSearchWords = 16

// entry is a series with its forecast.
type entry struct {
	forecast *view.Forecast
	series   *view.Series
	findings findings
}

// filter is what a request asks of a series.
type filter struct {
	// selector is for the labels of the series, and owner for those of its forecast.
	selector, owner selector.Selector
	words           []string
	now             time.Time
	text            []byte // reused from series to series
}

// matching returns the series that the parameters forecast, selector and search leave.
func (a *api) matching(r *request) ([]entry, error) {
	forecasts, err := a.forecastsNamed(r.Get("forecast"))
	if err != nil {
		return nil, err
	}
	wanted, err := parseFilter(r)
	if err != nil {
		return nil, err
	}
	var found []entry
	for _, f := range forecasts {
		if !wanted.owner.Matches(f.Config.Labels) {
			continue
		}
		for _, series := range f.Series {
			if err := r.check(); err != nil {
				return nil, err
			}
			if e := (entry{f, series, findingsOf(f, series, r.now)}); wanted.selector.Matches(series.Labels) && wanted.finds(e) {
				found = append(found, e)
			}
		}
	}
	return found, nil
}

// forecastsNamed returns all of them for the empty name.
func (a *api) forecastsNamed(name string) ([]*view.Forecast, error) {
	all := a.board.Forecasts()
	if name == "" {
		return all, nil
	}
	i := slices.IndexFunc(all, func(f *view.Forecast) bool { return f.Config.Name == name })
	switch {
	case i < 0:
		return nil, refuse(http.StatusNotFound, "there is no forecast named %.100q", name)
	case all[i].Owner != "":
		return nil, refuse(http.StatusNotFound, "forecast %q belongs to shard %s: ask there", name, all[i].Owner)
	}
	return all[i : i+1], nil
}

func parseFilter(r *request) (*filter, error) {
	f := &filter{now: r.now, words: strings.Fields(strings.ToLower(strings.NewReplacer(`"`, "", "·", " ").Replace(r.Get("search"))))}
	if len(f.words) > maxSearchWords {
		return nil, invalid("search has %d words, and the limit is %d", len(f.words), maxSearchWords)
	}
	var err error
	if f.selector, err = selector.Parse(r.Get("selector")); err != nil {
		return nil, invalid("%v", err)
	}
	if f.owner, err = selector.Parse(r.Get("forecast_labels")); err != nil {
		return nil, invalid("forecast_labels: %v", err)
	}
	return f, nil
}

// finds looks for every word in the forecast's name, in each name=value in the findings and in the badges.
func (f *filter) finds(e entry) bool {
	if len(f.words) == 0 {
		return true
	}
	f.text = append(f.text[:0], e.forecast.Config.Name...)
	add := func(l labels.Label) { f.text = append(append(append(append(f.text, ' '), l.Name...), '='), l.Value...) }
	e.forecast.Config.Labels.Range(add)
	e.series.Labels.Range(add)
	for _, name := range e.findings.names() {
		f.text = append(append(f.text, ' '), name...)
	}
	f.text = appendBadges(f.text, e, f.now)
	text := strings.ToLower(strings.ReplaceAll(string(f.text), `"`, ""))
	return !slices.ContainsFunc(f.words, func(word string) bool { return !strings.Contains(text, word) })
}
