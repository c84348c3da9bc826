package config

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/forecast"
)

// Selection holds the settings that apply only to the series that a selector matches.
type Selection struct {
	Selector        string
	Exclude         []forecast.TimeRange
	AcceptedChanges []time.Time
	Events          []forecast.Event
}

// addTo never writes to the arrays of c, which other series share.
func (s *Selection) addTo(c *forecast.Config) {
	c.Exclude = slices.Concat(c.Exclude, s.Exclude)
	c.AcceptedChanges = slices.Concat(c.AcceptedChanges, s.AcceptedChanges)
	c.Events = slices.Concat(c.Events, s.Events)
}

// selection returns the forecast's Selection for a selector, which it adds if need be.
func (f *Forecast) selection(selector string) *Selection {
	i := slices.IndexFunc(f.Selections, func(s Selection) bool { return s.Selector == selector })
	if i < 0 {
		i, f.Selections = len(f.Selections), append(f.Selections, Selection{Selector: selector})
	}
	return &f.Selections[i]
}

// Selector picks series by their labels. The empty one picks all.
type Selector []*labels.Matcher

// ParseSelector reads a selector such as {service="cart"}.
func ParseSelector(text string) (Selector, error) {
	if len(text) > maxSelectorBytes {
		return nil, fmt.Errorf("a selector of %d bytes is longer than the limit of %d", len(text), maxSelectorBytes)
	}
	matchers, err := parser.NewParser(parser.Options{}).ParseMetricSelector(text)
	if err != nil {
		return nil, fmt.Errorf(`%.60q is not a selector such as {service="cart"}: %w`, text, err)
	}
	return matchers, nil
}

// Matches reports whether the selector picks a series.
func (s Selector) Matches(series labels.Labels) bool {
	return !slices.ContainsFunc(s, func(m *labels.Matcher) bool { return !m.Matches(series.Get(m.Name)) })
}

// mostCachedForecasters bounds the cache where series come and go.
const mostCachedForecasters = 1024

// Forecasters gives each series of a forecast its Forecaster. It is safe for concurrent use.
type Forecasters struct {
	// Common serves the series that no selector matches. The others differ
	// from it only in what a Selection holds.
	Common *forecast.Forecaster

	forecast  *Forecast
	selectors []Selector // one for each Selection

	mutex  sync.Mutex
	cached map[string]*forecast.Forecaster // by the indexes of the selectors that match
}

// Forecasters returns the forecast's Forecasters. The forecast must not change afterwards.
func (f *Forecast) Forecasters() (*Forecasters, error) {
	common, err := forecast.New(f.Learner)
	if err != nil {
		return nil, err
	}
	all := &Forecasters{Common: common, forecast: f, cached: map[string]*forecast.Forecaster{}}
	for _, s := range f.Selections {
		selector, err := ParseSelector(s.Selector)
		if err != nil {
			return nil, err
		}
		all.selectors = append(all.selectors, selector)
	}
	return all, nil
}

// For returns the Forecaster of a series. Series that the same selectors match
// share one. It cannot fail for a forecast that this package has checked.
func (f *Forecasters) For(series labels.Labels) (*forecast.Forecaster, error) {
	var matching []int
	for i, selector := range f.selectors {
		if selector.Matches(series) {
			matching = append(matching, i)
		}
	}
	if matching == nil {
		return f.Common, nil
	}
	key := fmt.Sprint(matching)
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if forecaster, ok := f.cached[key]; ok {
		return forecaster, nil
	}
	learner := f.forecast.Learner
	for _, i := range matching {
		f.forecast.Selections[i].addTo(&learner)
	}
	forecaster, err := forecast.New(learner)
	if err != nil {
		return nil, err
	}
	if len(f.cached) == mostCachedForecasters {
		clear(f.cached)
	}
	f.cached[key] = forecaster
	return forecaster, nil
}
