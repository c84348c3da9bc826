// Package kedatest stands in for KEDA in tests, through KEDA's own client stubs.
package kedatest

import (
	"context"
	"fmt"
	"testing"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"
)

// Answer is what KEDA learns from one evaluation of a trigger.
type Answer struct {
	Metric        string
	Value, Target float64
	Active        bool
}

// Evaluate makes the three calls of one evaluation, in KEDA's order. After an
// error the Answer has a Target if KEDA's fallback can start.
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
		return Answer{Target: spec.TargetSizeFloat}, err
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

// RoundRobin returns a client that goes round the replicas, as KEDA does with a headless Service.
func RoundRobin(t testing.TB, addresses []string, options ...grpc.DialOption) pb.ExternalScalerClient {
	t.Helper()
	var state resolver.State
	for _, address := range addresses {
		state.Addresses = append(state.Addresses, resolver.Address{Addr: address})
	}
	service := manual.NewBuilderWithScheme("service")
	service.InitialState(state)
	return Connect(t, "service:///localhost", append(options,
		grpc.WithResolvers(service), grpc.WithDefaultServiceConfig(`{"loadBalancingConfig": [{"round_robin": {}}]}`))...)
}

// EvaluateMany has many ScaledObjects poll at once, five times each. It leaves
// out KEDA's second try, and returns the first answer that check refuses.
func EvaluateMany(ctx context.Context, client pb.ExternalScalerClient, object *pb.ScaledObjectRef, check func(Answer, error) bool) error {
	var objects errgroup.Group
	for range 50 {
		objects.Go(func() error {
			for range 5 {
				if got, err := Evaluate(ctx, client, object); !check(got, err) {
					return fmt.Errorf("KEDA got %+v, error %w", got, err)
				}
			}
			return nil
		})
	}
	return objects.Wait()
}
