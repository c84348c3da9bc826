package keda

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/internal/engine/view"
)

// The keys of a trigger's metadata. KEDA sends its own keys too, so others are ignored.
const (
	forecastKey   = "forecast"
	selectorKey   = "selector"
	signalKey     = "signal"
	thresholdKey  = "threshold"
	activationKey = "activationThreshold"
)

// The values of signalKey.
const (
	demandSignal   = "demand"
	replicasSignal = "replicas"
)

const (
	maxSelectorBytes = 4096
	// KEDA holds a value as thousandths in an int64.
	smallestValue = 0.001
	largestValue  = 9e15
)

// metadata is the metadata of one trigger.
type metadata map[string]string

// trigger is what a ScaledObject asks about.
type trigger struct {
	forecast string
	selector string
	matchers []*labels.Matcher
	replicas bool
	// threshold and activation are NaN unless given.
	threshold, activation float64
}

func (m metadata) parse() (*trigger, error) {
	for _, key := range []string{forecastKey, selectorKey, signalKey, thresholdKey, activationKey} {
		if _, given := m[key+"FromEnv"]; given {
			return nil, invalid("%sFromEnv is not supported: give %s itself", key, key)
		}
	}
	if m[forecastKey] == "" {
		return nil, invalid("%s is required: the name of a forecast in promcast's configuration", forecastKey)
	}
	t := &trigger{forecast: m[forecastKey], selector: cmp.Or(strings.TrimSpace(m[selectorKey]), "{}")}
	var err error
	if t.replicas, err = m.wantsReplicas(); err != nil {
		return nil, err
	}
	if t.threshold, err = m.number(thresholdKey, smallestValue); err != nil {
		return nil, err
	}
	if t.replicas && !math.IsNaN(t.threshold) && t.threshold != 1 {
		return nil, invalid("%s has no meaning with %s: %s, where the target is 1", thresholdKey, signalKey, replicasSignal)
	}
	if t.activation, err = m.number(activationKey, 0); err != nil {
		return nil, err
	}
	if t.matchers, err = parseSelector(t.selector); err != nil {
		return nil, err
	}
	return t, nil
}

// target returns what the HPA divides by. It reads as little as it can, since a
// failing GetMetricSpec disables KEDA's fallback and the object's other triggers.
func (m metadata) target(board view.Board) (float64, error) {
	if m[signalKey] == replicasSignal {
		return 1, nil
	}
	if threshold, err := m.number(thresholdKey, smallestValue); err != nil || !math.IsNaN(threshold) {
		return threshold, err
	}
	f, err := findForecast(board, m[forecastKey])
	if err != nil {
		return 0, err
	}
	perReplica := f.Config.Scaling.PerReplica
	if perReplica < smallestValue || perReplica > largestValue {
		return 0, invalid("%s is required, since forecast %q has no scaling.per_replica from %g to %g", thresholdKey, f.Config.Name, smallestValue, largestValue)
	}
	return perReplica, nil
}

// metricName is plain and lower-case, because it ends up in a URL path.
func (m metadata) metricName() string {
	const longest = 50 // with KEDA's prefix it must still be a DNS label
	name := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return '-'
	}, strings.ToLower("promcast-"+m[forecastKey]))
	return strings.TrimRight(name[:min(len(name), longest)], "-")
}

func (m metadata) wantsReplicas() (bool, error) {
	switch signal := m[signalKey]; signal {
	case "", demandSignal:
		return false, nil
	case replicasSignal:
		return true, nil
	default:
		return false, invalid("%s is %.100q, not %s or %s", signalKey, signal, demandSignal, replicasSignal)
	}
}

// number returns NaN for a key that is not given.
func (m metadata) number(key string, least float64) (float64, error) {
	text := strings.TrimSpace(m[key])
	if text == "" {
		return math.NaN(), nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || value < least || value > largestValue {
		return 0, invalid("%s is %.100q, not a number from %g to %g", key, text, least, largestValue)
	}
	return value, nil
}

func parseSelector(selector string) ([]*labels.Matcher, error) {
	if len(selector) > maxSelectorBytes {
		return nil, invalid("%s has %d bytes, and the limit is %d", selectorKey, len(selector), maxSelectorBytes)
	}
	matchers, err := parser.NewParser(parser.Options{}).ParseMetricSelector(selector)
	if err != nil {
		return nil, invalid(`%s must be label matchers such as {service="cart"}: %v`, selectorKey, err)
	}
	return matchers, nil
}

func (t *trigger) matches(series labels.Labels) bool {
	for _, matcher := range t.matchers {
		if !matcher.Matches(series.Get(matcher.Name)) {
			return false
		}
	}
	return true
}

// pins reports whether the selector spells out every label of a series that it
// matches, so that no sibling could match as well.
func (t *trigger) pins(series labels.Labels) bool {
	rest := labels.NewBuilder(series).Del(model.MetricNameLabel)
	for _, matcher := range t.matchers {
		if matcher.Type == labels.MatchEqual {
			rest.Del(matcher.Name)
		}
	}
	return len(t.matchers) > 0 && rest.Labels().IsEmpty()
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, "trigger metadata: "+format, args...)
}
