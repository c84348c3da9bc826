package keda

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/internal/engine/view"
)

// wakeShare is the share of its peak that the demand of an idle workload must
// exceed to wake it. An upper quantile is seldom exactly zero.
const wakeShare = 0.02

// reading is a trigger's answer at one moment.
type reading struct {
	value  float64
	active bool
}

// load is the sum of the series that a trigger selects.
type load struct {
	demand, replicas, peak float64
	// live is set if any part has load now, or may have had when its data stopped.
	live bool
}

func findForecast(board view.Board, name string) (*view.Forecast, error) {
	forecasts := board.Forecasts()
	for _, f := range forecasts {
		if f.Config.Name == name {
			return f, nil
		}
	}
	return nil, status.Errorf(codes.NotFound, "promcast has no forecast named %.100q; it has %s", name, someNames(forecasts))
}

func someNames(forecasts []*view.Forecast) string {
	const most = 10
	var names []string
	for _, f := range forecasts[:min(len(forecasts), most)] {
		names = append(names, f.Config.Name)
	}
	if len(forecasts) > most {
		names = append(names, fmt.Sprintf("and %d more", len(forecasts)-most))
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}

// read gives an error wherever the answer is not known: to KEDA, a value that
// is too low is an order to scale down.
func (t *trigger) read(f *view.Forecast, now time.Time) (reading, error) {
	if f.Owner != "" {
		return reading{}, failure(codes.FailedPrecondition, f, "it belongs to shard %s: point scalerAddress there", f.Owner)
	}
	if t.replicas && f.Config.Scaling.Policy == "" {
		return reading{}, failure(codes.FailedPrecondition, f, "it has no replicas: give it scaling.per_replica or a policy")
	}
	sum, err := t.sum(f, now)
	if err != nil {
		return reading{}, err
	}
	signal, value := demandSignal, sum.demand
	if t.replicas {
		signal, value = replicasSignal, sum.replicas
	}
	if math.IsNaN(value) || value < 0 || value > largestValue {
		return reading{}, failure(codes.OutOfRange, f, "KEDA cannot scale on %s of %g for %s", signal, value, t.selector)
	}
	return reading{value: value, active: t.isActive(sum, f.Config.Scaling.PerReplica)}, nil
}

func (t *trigger) isActive(sum load, perReplica float64) bool {
	if !math.IsNaN(t.activation) {
		return sum.demand > t.activation
	}
	if !t.replicas && !math.IsNaN(t.threshold) {
		perReplica = t.threshold
	}
	// A whole replica's load wakes it in any case, so that one freak peak cannot keep it asleep.
	idle := min(wakeShare*sum.peak, cmp.Or(perReplica, largestValue))
	return sum.live || sum.demand > max(idle, smallestValue)
}

func (t *trigger) sum(f *view.Forecast, now time.Time) (load, error) {
	for _, series := range f.Unserved {
		if t.matches(series) {
			return load{}, failure(codes.Unavailable, f, "%s matches %s, which has no forecast: it is past max_series or the memory limit, or failed", t.selector, series)
		}
	}
	var sum load
	var last *view.Series
	for _, series := range f.Series {
		if !t.matches(series.Labels) {
			continue
		}
		if err := checkAge(f, series, now); err != nil {
			return load{}, err
		}
		sum.add(series)
		last = series
	}
	return sum, t.checkWhole(f, last)
}

// checkWhole fails if a match may be missing from the board. match is any that is on it.
func (t *trigger) checkWhole(f *view.Forecast, match *view.Series) error {
	switch {
	case match != nil && t.pins(match.Labels):
		return nil
	case match == nil && f.Loading:
		return failure(codes.Unavailable, f, "its history is still being read")
	case f.UnservedCount > len(f.Unserved):
		return failure(codes.Unavailable, f, "%d series have no forecast, and %s may match some: raise max_series", f.UnservedCount, t.selector)
	case len(f.Series) == 0:
		return failure(codes.NotFound, f, "%s matches none, since it has no series at present", t.selector)
	case match == nil:
		return failure(codes.NotFound, f, "%s matches none of its %d series, such as %.300s", t.selector, len(f.Series), f.Series[0].Labels)
	}
	return nil
}

func checkAge(f *view.Forecast, series *view.Series, now time.Time) error {
	if series.Origin.IsZero() {
		return failure(codes.Unavailable, f, "%s has had no usable sample", series.Labels)
	}
	if !now.After(series.StaleAt) {
		return nil
	}
	if age, hold := now.Sub(series.Origin), f.Config.Scaling.Hold; age > hold {
		return failure(codes.Unavailable, f, "%s is stale: its last sample is %s old, and scaling.hold is %s",
			series.Labels, model.Duration(age.Round(time.Second)), model.Duration(hold))
	}
	return nil
}

// add never lets a part fall below its last real step, so that a gap scales nothing down.
func (l *load) add(series *view.Series) {
	demand := larger(larger(series.Demand, series.LastDemand), series.Observed)
	l.demand += demand
	l.peak += series.Peak
	l.replicas += larger(series.Replicas, series.LastReplicas)
	l.live = l.live || series.Observed > 0 || math.IsNaN(series.Observed) && series.LastDemand > 0
}

// larger is max that passes over an unknown value.
func larger(a, b float64) float64 {
	if math.IsNaN(a) || b > a {
		return b
	}
	return a
}

func failure(code codes.Code, f *view.Forecast, format string, args ...any) error {
	message := fmt.Sprintf("forecast %q: ", f.Config.Name) + fmt.Sprintf(format, args...)
	if f.ReadError != "" {
		message += "; its last read failed: " + f.ReadError
	}
	return status.Error(code, message)
}
