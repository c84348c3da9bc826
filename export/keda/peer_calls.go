package keda

import (
	"context"
	"errors"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"google.golang.org/grpc"
)

// peerCall makes one of KEDA's calls to a peer, and gives its reply as an answer's value.
type peerCall func(context.Context, pb.ExternalScalerClient, *pb.ScaledObjectRef, grpc.CallOption) (float64, error)

var errStrangeReply = errors.New("its reply is not one that promcast gives")

func askTarget(ctx context.Context, peer pb.ExternalScalerClient, object *pb.ScaledObjectRef, option grpc.CallOption) (float64, error) {
	reply, err := peer.GetMetricSpec(ctx, object, option)
	if err != nil {
		return 0, err
	}
	if specs := reply.MetricSpecs; len(specs) == 1 && specs[0].MetricName == metadataOf(object).metricName() {
		return specs[0].TargetSizeFloat, nil
	}
	return 0, errStrangeReply
}

func askValue(ctx context.Context, peer pb.ExternalScalerClient, object *pb.ScaledObjectRef, option grpc.CallOption) (float64, error) {
	reply, err := peer.GetMetrics(ctx, &pb.GetMetricsRequest{ScaledObjectRef: object}, option)
	if err != nil {
		return 0, err
	}
	if values := reply.MetricValues; len(values) == 1 && values[0].MetricName == metadataOf(object).metricName() {
		return values[0].MetricValueFloat, nil
	}
	return 0, errStrangeReply
}

func askActivity(ctx context.Context, peer pb.ExternalScalerClient, object *pb.ScaledObjectRef, option grpc.CallOption) (float64, error) {
	reply, err := peer.IsActive(ctx, object, option)
	return oneIf(reply.GetResult()), err
}

func oneIf(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
