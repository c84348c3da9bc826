package export

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

// Forecast is a named set of series that a program steps by itself, and
// publishes after each step. It is safe for concurrent use.
type Forecast struct {
	config     *config.Forecast
	planner    *capacity.Planner // nil without Options.PerReplica
	published  atomic.Pointer[view.Forecast]
	publishing sync.Mutex
}

// Series is one series of a Forecast.
type Series struct {
	// Labels tell it from the others, in metrics and in a KEDA trigger's selector.
	Labels labels.Labels
	// Model has learnt it. It comes from the Forecaster that NewForecast was given.
	Model *forecast.Series
}

// NewForecast returns a Forecast for the series of one Forecaster. Its name is
// the label "forecast" in metrics, and the key "forecast" in a KEDA trigger.
// Until the first Publish it has no metrics, and KEDA gets an error for its value.
func NewForecast(name string, forecaster *forecast.Forecaster, options Options) (*Forecast, error) {
	if name == "" || forecaster == nil {
		return nil, errors.New("a forecast needs a name and a Forecaster")
	}
	c, err := options.resolve(forecaster.Config())
	if err != nil {
		return nil, fmt.Errorf("forecast %q: %w", name, err)
	}
	c.Name = name
	f := &Forecast{config: c}
	if f.planner, err = capacity.New(c.Scaling); err != nil {
		return nil, fmt.Errorf("forecast %q: %w", name, err)
	}
	f.published.Store(&view.Forecast{Config: c, Loading: true})
	return f, nil
}

// Publish serves the last step of these series in place of all that it served
// before, so that KEDA never sums a part of them. It copies what it needs: no
// Model may be stepped during the call, and all may be afterwards. A series
// goes stale by the clock, so a program that stops publishing scales nothing down.
// After an error, what was published before stays.
func (f *Forecast) Publish(series ...Series) error {
	series = slices.Clone(series)
	slices.SortFunc(series, func(a, b Series) int { return labels.Compare(a.Labels, b.Labels) })
	for i, s := range series {
		if s.Model == nil {
			return fmt.Errorf("forecast %q: the series %s has no Model", f.config.Name, s.Labels)
		}
		if i > 0 && labels.Equal(s.Labels, series[i-1].Labels) {
			return fmt.Errorf("forecast %q: two series have the labels %s", f.config.Name, s.Labels)
		}
	}

	f.publishing.Lock()
	defer f.publishing.Unlock()
	before := f.published.Load().Series
	shown := make([]*view.Series, len(series))
	for i, s := range series {
		lastDemand := math.NaN()
		if j, known := slices.BinarySearchFunc(before, s.Labels, compareLabels); known {
			lastDemand = before[j].LastDemand
		}
		shown[i] = f.show(s, lastDemand)
	}
	f.published.Store(&view.Forecast{Config: f.config, Series: shown})
	return nil
}

func compareLabels(s *view.Series, want labels.Labels) int { return labels.Compare(s.Labels, want) }

func (f *Forecast) show(s Series, lastDemand float64) *view.Series {
	result := s.Model.Result()
	if math.IsNaN(lastDemand) || result.Origin.Equal(result.Time) {
		lastDemand = result.Demand
	}
	return &view.Series{
		Labels: s.Labels, Result: result, StaleAt: result.Origin.Add(f.config.Learner.StaleAfter),
		LastDemand: lastDemand, Replicas: f.replicas(result.Demand), LastReplicas: f.replicas(lastDemand),
		Peak: s.Model.Peak(), Events: view.RunningEvents(s.Model), Horizons: view.Predict(s.Model, f.config.Horizons, f.config.Quantiles),
	}
}

func (f *Forecast) replicas(demand float64) float64 {
	if f.planner == nil {
		return math.NaN()
	}
	return f.planner.NewSeries().Replicas(demand, false)
}
