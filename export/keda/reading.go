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
	// current is unset if the answer is held from earlier, or is live load without a forecast.
	current bool
}

// findForecast prefers the Forecast resource of that name in the trigger's own namespace.
func findForecast(board view.Board, namespace, name string) (*view.Forecast, error) {
	forecasts, resource := board.Forecasts(), namespace+"."+name
	var named *view.Forecast
	for _, f := range forecasts {
		switch c := f.Config; {
		case c.Name == resource && c.Team.Namespace == namespace:
			return f, nil
		case c.Name == name:
			named = f
		}
	}
	if named != nil {
		return named, nil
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

// checkServed fails if the trigger has no answer here, whatever it selects.
func (t *trigger) checkServed(f *view.Forecast) error {
	if f.Owner != "" {
		return failure(codes.FailedPrecondition, f, "it belongs to shard %s: point scalerAddress there", f.Owner)
	}
	if t.signal == replicasSignal && f.Config.Scaling.Policy == "" {
		return failure(codes.FailedPrecondition, f, "it has no replicas: give it scaling.per_replica or a policy")
	}
	if t.signal == filteredSignal && f.Config.Learner.Filter() == "" {
		return failure(codes.FailedPrecondition, f, "it has no filter: give it a Kalman filter as its model or prefilter, such as model: akf-pca")
	}
	return nil
}

// read gives an error wherever the answer is not known: to KEDA, a value that
// is too low is an order to scale down.
func (t *trigger) read(f *view.Forecast, sum load, now time.Time) (reading, error) {
	if err := t.checkWhole(f, sum, now); err != nil {
		return reading{}, err
	}
	value := t.load(sum)
	if t.signal == replicasSignal {
		value = sum.replicas
	}
	if math.IsNaN(value) || value < 0 || value > largestValue {
		return reading{}, failure(codes.OutOfRange, f, "KEDA cannot scale on %s of %g for %s", t.signal, value, t.selector)
	}
	return reading{value: value, active: t.isActive(sum, f.Config.Scaling.PerReplica), current: sum.isCurrent(f, now)}, nil
}

// load is the trigger's signal in units of load.
func (t *trigger) load(sum load) float64 {
	if t.signal == filteredSignal {
		return sum.filtered
	}
	return sum.demand
}

func (t *trigger) isActive(sum load, perReplica float64) bool {
	if !math.IsNaN(t.activation) {
		return t.load(sum) > t.activation
	}
	if t.signal != replicasSignal && !math.IsNaN(t.threshold) {
		perReplica = t.threshold
	}
	// A whole replica's load wakes it in any case, so that one freak peak cannot keep it asleep.
	idle := min(wakeShare*sum.peak, cmp.Or(perReplica, largestValue))
	return sum.live || t.load(sum) > max(idle, smallestValue)
}

// checkWhole fails if a part of the sum is too old, or may be missing.
func (t *trigger) checkWhole(f *view.Forecast, sum load, now time.Time) error {
	if sum.unserved != nil {
		return failure(codes.Unavailable, f, "%s matches %s, which has no forecast: it is past max_series or the memory limit, or failed", t.selector, *sum.unserved)
	}
	match := sum.oldest
	if match != nil {
		if err := checkAge(f, match, now); err != nil {
			return err
		}
	}
	switch {
	case sum.pinned:
		return nil
	case match == nil && f.Loading:
		return failure(codes.Unavailable, f, "its history is still being read")
	case f.UnservedCount > len(f.Unserved):
		return failure(codes.Unavailable, f, "%d series have no forecast, and %s may match some: raise max_series", f.UnservedCount, t.selector)
	case len(f.Series) == 0:
		return failure(codes.NotFound, f, "%s matches none, since it has no series at present", t.selector)
	case match == nil && f.Series[0].Gone:
		return failure(codes.NotFound, f, "%s matches none of the series that it has at present", t.selector)
	case match == nil:
		return failure(codes.NotFound, f, "%s matches none of its %d series, such as %.300s", t.selector, len(f.Series), f.Series[0].Labels)
	}
	return nil
}

func checkAge(f *view.Forecast, series *view.Series, now time.Time) error {
	if series.Origin.IsZero() {
		return failure(codes.Unavailable, f, "%s has had no usable sample", series.Labels)
	}
	if now.After(servedUntil(f, series)) {
		return failure(codes.Unavailable, f, "%s is stale: its last sample is %s old, and scaling.hold is %s",
			series.Labels, model.Duration(now.Sub(series.Origin).Round(time.Second)), model.Duration(f.Config.Scaling.Hold))
	}
	return nil
}

func failure(code codes.Code, f *view.Forecast, format string, args ...any) error {
	message := fmt.Sprintf("forecast %q: ", f.Config.Name) + fmt.Sprintf(format, args...)
	if f.ReadError != "" {
		message += "; its last read failed: " + f.ReadError
	}
	return status.Error(code, message)
}
