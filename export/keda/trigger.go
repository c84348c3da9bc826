package keda

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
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

var ownKeys = []string{forecastKey, selectorKey, signalKey, thresholdKey, activationKey}

// The values of signalKey.
const (
	demandSignal   = "demand"
	replicasSignal = "replicas"
	filteredSignal = "filtered"
)

const (
	// KEDA holds a value as thousandths in an int64.
	smallestValue = 0.001
	largestValue  = 9e15
)

// metadata is the metadata of one trigger, and the namespace of its ScaledObject.
type metadata struct {
	keys      map[string]string
	namespace string
}

func metadataOf(object *pb.ScaledObjectRef) metadata {
	return metadata{object.GetScalerMetadata(), object.GetNamespace()}
}

// trigger is what a ScaledObject asks about.
type trigger struct {
	namespace string
	// Either forecast or query is set.
	forecast string
	query    view.Query
	selector string
	signal   string
	// threshold and activation are NaN unless given.
	threshold, activation float64
}

// parse leaves the selector as text, since compiling it can be costly.
func (m metadata) parse() (*trigger, error) {
	for _, key := range ownKeys {
		if _, given := m.keys[key+"FromEnv"]; given {
			return nil, invalid("%sFromEnv is not supported: give %s itself", key, key)
		}
	}
	t := &trigger{namespace: m.namespace, forecast: m.keys[forecastKey], selector: cmp.Or(strings.TrimSpace(m.keys[selectorKey]), "{}")}
	var err error
	if t.query, err = m.query(); err != nil {
		return nil, err
	}
	if t.signal, err = m.signal(); err != nil {
		return nil, err
	}
	if t.threshold, err = m.number(thresholdKey, smallestValue); err != nil {
		return nil, err
	}
	if t.signal == replicasSignal && !math.IsNaN(t.threshold) && t.threshold != 1 {
		return nil, invalid("%s has no meaning with %s: %s, where the target is 1", thresholdKey, signalKey, replicasSignal)
	}
	if t.activation, err = m.number(activationKey, 0); err != nil {
		return nil, err
	}
	return t, nil
}

// forPeer is the trigger without the keys of others, which may hold secrets.
func (m metadata) forPeer() *pb.ScaledObjectRef {
	own := map[string]string{}
	for _, key := range slices.Concat(ownKeys, []string{queryKey, nullValuesKey}) {
		if value, given := m.keys[key]; given {
			own[key] = value
		}
	}
	return &pb.ScaledObjectRef{Namespace: m.namespace, ScalerMetadata: own}
}

// metricName is plain and lower-case, because it ends up in a URL path.
func (m metadata) metricName() string {
	const longest = 50 // with KEDA's prefix it must still be a DNS label
	name := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return '-'
	}, strings.ToLower("promcast-"+m.keys[forecastKey]))
	return strings.TrimRight(name[:min(len(name), longest)], "-")
}

func (m metadata) signal() (string, error) {
	switch signal := cmp.Or(m.keys[signalKey], demandSignal); signal {
	case demandSignal, replicasSignal, filteredSignal:
		return signal, nil
	default:
		return "", invalid("%s is %.100q, not %s, %s or %s", signalKey, signal, demandSignal, replicasSignal, filteredSignal)
	}
}

// number returns NaN for a key that is not given.
func (m metadata) number(key string, least float64) (float64, error) {
	text := strings.TrimSpace(m.keys[key])
	if text == "" {
		return math.NaN(), nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || value < least || value > largestValue {
		return 0, invalid("%s is %.100q, not a number from %g to %g", key, text, least, largestValue)
	}
	return value, nil
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, "trigger metadata: "+format, args...)
}
