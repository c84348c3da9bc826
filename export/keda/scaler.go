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

// streamInterval is how often a push trigger looks for a new step.
const streamInterval = 500 * time.Millisecond

// scaler implements KEDA's ExternalScaler service. It fills the deprecated
// integer fields too, for KEDA before 2.17, rounding towards more replicas.
type scaler struct {
	pb.UnimplementedExternalScalerServer
	board    view.Board
	stopping <-chan struct{}
}

func (s *scaler) GetMetricSpec(_ context.Context, object *pb.ScaledObjectRef) (*pb.GetMetricSpecResponse, error) {
	given := metadata(object.GetScalerMetadata())
	target, err := given.target(s.board)
	if err != nil {
		return nil, err
	}
	spec := &pb.MetricSpec{MetricName: given.metricName(), TargetSizeFloat: target, TargetSize: max(1, int64(target))}
	return &pb.GetMetricSpecResponse{MetricSpecs: []*pb.MetricSpec{spec}}, nil
}

func (s *scaler) GetMetrics(_ context.Context, request *pb.GetMetricsRequest) (*pb.GetMetricsResponse, error) {
	given := metadata(request.GetScaledObjectRef().GetScalerMetadata())
	answer, err := s.read(given)
	if err != nil {
		return nil, err
	}
	value := &pb.MetricValue{MetricName: given.metricName(), MetricValueFloat: answer.value, MetricValue: int64(math.Ceil(answer.value))}
	return &pb.GetMetricsResponse{MetricValues: []*pb.MetricValue{value}}, nil
}

func (s *scaler) IsActive(_ context.Context, object *pb.ScaledObjectRef) (*pb.IsActiveResponse, error) {
	answer, err := s.read(object.GetScalerMetadata())
	if err != nil {
		return nil, err
	}
	return &pb.IsActiveResponse{Result: answer.active}, nil
}

// StreamIsActive sends the first answer and each change. It stays open and
// silent while there is no answer: KEDA's polling reports the error, and would
// take up to a minute to reconnect.
func (s *scaler) StreamIsActive(object *pb.ScaledObjectRef, stream grpc.ServerStreamingServer[pb.IsActiveResponse]) error {
	t, err := metadata(object.GetScalerMetadata()).parse()
	if err != nil {
		return err
	}
	ticker := time.NewTicker(streamInterval)
	defer ticker.Stop()
	var seen *view.Forecast
	var sent *pb.IsActiveResponse
	for {
		f, err := findForecast(s.board, t.forecast)
		if err != nil {
			return err
		}
		if f != seen {
			seen = f
			if answer, err := t.read(f, time.Now()); err == nil && (sent == nil || sent.Result != answer.active) {
				sent = &pb.IsActiveResponse{Result: answer.active}
				if err := stream.Send(sent); err != nil {
					return err
				}
			}
		}
		select {
		case <-ticker.C:
		case <-stream.Context().Done():
			return status.FromContextError(stream.Context().Err()).Err()
		case <-s.stopping:
			return status.Error(codes.Unavailable, "promcast is stopping")
		}
	}
}

func (s *scaler) read(given metadata) (reading, error) {
	t, err := given.parse()
	if err != nil {
		return reading{}, err
	}
	f, err := findForecast(s.board, t.forecast)
	if err != nil {
		return reading{}, err
	}
	return t.read(f, time.Now())
}
