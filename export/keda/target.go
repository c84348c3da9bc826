package keda

import (
	"context"
	"crypto/sha256"
	"math"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
)

const maxKnownTargets = 20_000

// targets hold the last scaling.per_replica of each forecast that KEDA has asked about.
type targets = boundedMap[targetKey, float64]

// targetKey is a hash of the namespace and the name, which a caller may make long.
type targetKey [sha256.Size]byte

func (m metadata) targetKey() targetKey {
	return sha256.Sum256([]byte(m.namespace + "/" + m.keys[forecastKey]))
}

func newTargets() *targets { return newBoundedMap[targetKey, float64](maxKnownTargets) }

// GetMetricSpec gives the target that the HPA divides by. It fails only as a
// last resort, since that stops KEDA's fallback and the object's other triggers.
//
// A target cannot simply be made up. KEDA's fallback multiplies by the target of
// this answer, while the HPA divides by that of the object's last edit.
func (s *scaler) GetMetricSpec(ctx context.Context, object *pb.ScaledObjectRef) (*pb.GetMetricSpecResponse, error) {
	given := metadataOf(object)
	if t, err := given.parse(); err == nil && t.query.Expr != "" {
		// So that every replica learns it, wherever the other calls go. GetMetrics reports an error.
		_, _, _ = s.nameQuery(ctx, t.query)
	}
	threshold, badThreshold := given.number(thresholdKey, smallestValue)
	switch {
	case given.keys[signalKey] == replicasSignal:
		return specOf(given.metricName(), 1), nil
	case badThreshold != nil:
		return s.placeholder(ctx, object, badThreshold), nil
	case !math.IsNaN(threshold):
		return specOf(given.metricName(), threshold), nil
	}

	own, cause := s.ownTarget(given)
	if _, err := given.parse(); err != nil && cause != nil {
		return s.placeholder(ctx, object, err), nil
	}
	best := s.peers.improve(ctx, own, given, askTarget)
	if best.err != nil {
		s.observer.targetError(ctx, object, targetFailed, cause)
		return nil, best.err
	}
	if !best.current {
		s.observer.targetError(ctx, object, targetSubstituted, cause)
	}
	s.targets.put(given.targetKey(), best.value)
	return specOf(given.metricName(), best.value), nil
}

// placeholder serves a trigger that only an edit can mend, and an edit renews
// the HPA. Until then GetMetrics fails, so the target serves KEDA's fallback
// alone. Its own name keeps an HPA that has another target from reading it.
func (s *scaler) placeholder(ctx context.Context, object *pb.ScaledObjectRef, cause error) *pb.GetMetricSpecResponse {
	s.observer.targetError(ctx, object, targetSubstituted, cause)
	return specOf(metadataOf(object).metricName()+"-invalid", 1)
}

// ownTarget is the forecast's scaling.per_replica. Where there is none, it is
// the last that there was, and cause says why.
func (s *scaler) ownTarget(given metadata) (target answer, cause error) {
	name := given.keys[forecastKey]
	f, cause := findForecast(s.board, given.namespace, name)
	if cause == nil {
		if perReplica := f.Config.Scaling.PerReplica; smallestValue <= perReplica && perReplica <= largestValue {
			return answer{value: perReplica, current: true}, nil
		}
		cause = invalid("%s is required, since forecast %q has no scaling.per_replica from %g to %g", thresholdKey, name, smallestValue, largestValue)
	}
	if last, known := s.targets.get(given.targetKey()); known {
		return answer{value: last}, cause
	}
	return answer{err: cause}, cause
}

func specOf(name string, target float64) *pb.GetMetricSpecResponse {
	spec := &pb.MetricSpec{MetricName: name, TargetSizeFloat: target, TargetSize: max(1, int64(target))}
	return &pb.GetMetricSpecResponse{MetricSpecs: []*pb.MetricSpec{spec}}
}
