package keda

import (
	"context"
	"math"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/internal/engine/view"
)

const (
	// streamInterval is how often a push trigger looks for a new step.
	streamInterval = 500 * time.Millisecond
	// streamRecheck is how often it looks for an answer all the same, since a replica that cannot read takes no steps.
	streamRecheck = 5 * time.Second
)

// scaler implements KEDA's ExternalScaler service. It fills the deprecated
// integer fields too, for KEDA before 2.17, rounding towards more replicas.
type scaler struct {
	pb.UnimplementedExternalScalerServer
	board    view.Board
	loads    *loads
	targets  *targets
	peers    *peers
	observer *observer
	stopping <-chan struct{}
}

func (s *scaler) GetMetrics(ctx context.Context, request *pb.GetMetricsRequest) (*pb.GetMetricsResponse, error) {
	given := metadataOf(request.GetScaledObjectRef())
	own, err := s.read(ctx, given)
	if isRefusal(err) {
		return nil, err
	}
	best := s.peers.improve(ctx, answer{own.value, own.current, err}, given, askValue)
	if best.err != nil {
		return nil, best.err
	}
	value := &pb.MetricValue{MetricName: given.metricName(), MetricValueFloat: best.value, MetricValue: int64(math.Ceil(best.value))}
	return &pb.GetMetricsResponse{MetricValues: []*pb.MetricValue{value}}, nil
}

// IsActive says true when it cannot know. KEDA calls it only after GetMetrics
// has given a value, perhaps at another replica, and an error would discard that.
func (s *scaler) IsActive(ctx context.Context, object *pb.ScaledObjectRef) (*pb.IsActiveResponse, error) {
	active, err := s.activity(ctx, metadataOf(object))
	if err != nil && (fromPeer(ctx) || status.Code(err) == codes.InvalidArgument) {
		return nil, err
	}
	return &pb.IsActiveResponse{Result: active || err != nil}, nil
}

// StreamIsActive sends the first answer and each change. It stays open and
// silent while there is no answer: "true" would wake every sleeping workload at
// once, and after an error KEDA would take up to a minute to reconnect.
func (s *scaler) StreamIsActive(object *pb.ScaledObjectRef, stream grpc.ServerStreamingServer[pb.IsActiveResponse]) error {
	ctx, given := stream.Context(), metadataOf(object)
	t, err := given.parse()
	if err != nil {
		return err
	}
	ticker := time.NewTicker(streamInterval)
	defer ticker.Stop()
	var seen *view.Forecast
	var checked time.Time
	var sent *pb.IsActiveResponse
	for {
		f, err := s.forecastOf(ctx, t)
		if err != nil {
			return err
		}
		if f != seen || time.Since(checked) >= streamRecheck {
			seen, checked = f, time.Now()
			active, err := s.activity(ctx, given)
			if status.Code(err) == codes.InvalidArgument {
				return err
			}
			if err == nil && (sent == nil || sent.Result != active) {
				sent = &pb.IsActiveResponse{Result: active}
				if err := stream.Send(sent); err != nil {
					return err
				}
			}
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return status.FromContextError(ctx.Err()).Err()
		case <-s.stopping:
			return status.Error(codes.Unavailable, "promcast is stopping")
		}
	}
}

func (s *scaler) activity(ctx context.Context, given metadata) (bool, error) {
	own, err := s.read(ctx, given)
	if isRefusal(err) {
		return false, err
	}
	best := s.peers.improve(ctx, answer{oneIf(own.active), own.current, err}, given, askActivity)
	return best.value > 0, best.err
}

// read is this replica's own answer.
func (s *scaler) read(ctx context.Context, given metadata) (reading, error) {
	t, err := given.parse()
	if err != nil {
		return reading{}, err
	}
	f, err := s.forecastOf(ctx, t)
	if err != nil {
		return reading{}, err
	}
	if err := t.checkServed(f); err != nil {
		return reading{}, err
	}
	sum, err := s.loads.sum(ctx, f, t.selector)
	if err != nil {
		return reading{}, err
	}
	return t.read(f, sum, time.Now())
}

// isRefusal reports whether the fault is the trigger's, so that no peer is asked.
func isRefusal(err error) bool {
	code := status.Code(err)
	return code == codes.InvalidArgument || code == codes.ResourceExhausted
}
