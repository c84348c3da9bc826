// Package kedatest stands in for KEDA in tests, through KEDA's own client stubs.
package kedatest

import (
	"context"
	"fmt"
	"testing"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// Answer is what KEDA learns from one evaluation of a trigger.
type Answer struct {
	Metric        string
	Value, Target float64
	Active        bool
}

// Evaluate makes the three calls of one evaluation, in KEDA's order.
func Evaluate(ctx context.Context, client pb.ExternalScalerClient, object *pb.ScaledObjectRef) (Answer, error) {
	specs, err := client.GetMetricSpec(ctx, object)
	if err != nil {
		return Answer{}, err
	}
	if len(specs.MetricSpecs) != 1 {
		return Answer{}, fmt.Errorf("%d metric specs, not one", len(specs.MetricSpecs))
	}
	spec := specs.MetricSpecs[0]
	values, err := client.GetMetrics(ctx, &pb.GetMetricsRequest{ScaledObjectRef: object, MetricName: spec.MetricName})
	if err != nil {
		return Answer{}, err
	}
	if len(values.MetricValues) != 1 {
		return Answer{}, fmt.Errorf("%d values, which the HPA would sum", len(values.MetricValues))
	}
	active, err := client.IsActive(ctx, object)
	if err != nil {
		return Answer{}, err
	}
	return Answer{
		Metric: spec.MetricName, Target: spec.TargetSizeFloat,
		Value: values.MetricValues[0].MetricValueFloat, Active: active.Result,
	}, nil
}

// Connect returns KEDA's client for a scaler, without TLS unless an option says otherwise.
func Connect(t testing.TB, address string, options ...grpc.DialOption) pb.ExternalScalerClient {
	t.Helper()
	plain := []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}
	conn, err := grpc.NewClient(address, append(plain, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return pb.NewExternalScalerClient(conn)
}
