package keda_test

import (
	"context"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/prometheus/model/labels"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/export/keda"
	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

// serve runs a scaler until the test ends or stop is called.
func serve(t testing.TB, board view.Board, options keda.Options) (address string, stop func()) {
	t.Helper()
	return serveOn(t, listen(t), board, options)
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener
}

func serveOn(t testing.TB, listener net.Listener, board view.Board, options keda.Options) (address string, stop func()) {
	t.Helper()
	server, err := keda.NewServer(board, options)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- server.Serve(ctx, listener) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	return listener.Addr().String(), stop
}

func connect(t testing.TB, board view.Board) pb.ExternalScalerClient {
	t.Helper()
	address, _ := serve(t, board, keda.Options{})
	return kedatest.Connect(t, address)
}

// object has a trigger on the forecast "shop", with further metadata in pairs.
func object(pairs ...string) *pb.ScaledObjectRef {
	metadata := map[string]string{"scalerAddress": "promcast:9978", "forecast": "shop"}
	for pair := range slices.Chunk(pairs, 2) {
		metadata[pair[0]] = pair[1]
	}
	return &pb.ScaledObjectRef{Name: "cart", Namespace: "default", ScalerMetadata: metadata}
}

// shop has the services cart and pay, with demands of 250 and 60.
func shop(change func(f *view.Forecast, cart *view.Series)) *view.Forecast {
	f := viewtest.Forecast("shop", viewtest.Series(125, "service", "cart"), viewtest.Series(30, "service", "pay"))
	if change != nil {
		change(f, f.Series[0])
	}
	return f
}

func idle(demand float64) func(*view.Forecast, *view.Series) {
	return func(_ *view.Forecast, s *view.Series) { s.Observed, s.Demand, s.LastDemand = 0, demand, demand }
}

func filtered(load float64) func(*view.Forecast, *view.Series) {
	return func(f *view.Forecast, s *view.Series) { f.Config.Learner.Model, s.Filtered = "akf-pca", load }
}

func aged(age time.Duration) func(*view.Forecast, *view.Series) {
	return func(_ *view.Forecast, s *view.Series) { viewtest.Aged(s, age) }
}

func dropped(count int) func(*view.Forecast, *view.Series) {
	return func(f *view.Forecast, _ *view.Series) {
		f.Unserved, f.UnservedCount = []labels.Labels{labels.FromStrings("service", "search")}, count
	}
}

const (
	cart = `{service="cart"}`
	pay  = `{service="pay"}`
)

func TestAnswers(t *testing.T) {
	nan := math.NaN()
	tests := []struct {
		name          string
		change        func(*view.Forecast, *view.Series)
		metadata      []string
		value, target float64
		active        bool
	}{
		{"one series", nil, []string{"selector", cart}, 250, 100, true},
		{"no selector sums all", nil, nil, 310, 100, true},
		{"matches are summed", nil, []string{"selector", `{service=~"cart|pay"}`}, 310, 100, true},
		{"negative matcher", nil, []string{"selector", `{service!="cart"}`}, 60, 100, true},
		{"threshold", nil, []string{"threshold", "0.5"}, 310, 0.5, true},
		{"replicas", nil, []string{"signal", "replicas"}, 4, 1, true},
		{"filtered", filtered(110), []string{"signal", "filtered", "selector", cart, "threshold", "10"}, 110, 10, true},
		{"a part whose filter has not run counts with its demand", filtered(110), []string{"signal", "filtered"}, 170, 100, true},
		{"filtered, at activationThreshold", filtered(110), []string{"signal", "filtered", "selector", cart, "activationThreshold", "110"}, 110, 100, false},
		{"keys of others", nil, []string{"enableTLS", "false", "tokenFromEnv", "x", "query", "up"}, 310, 100, true},
		{"warming up serves live load", func(f *view.Forecast, s *view.Series) {
			f.Loading, s.Status, s.Demand, s.LastDemand = true, forecast.WarmingUp, nan, nan
		}, nil, 185, 100, true},
		{"stale but held", aged(14 * time.Minute), nil, 310, 100, true},
		{"a long step outlasts the hold", func(_ *view.Forecast, s *view.Series) { s.Origin = s.Origin.Add(-time.Hour) }, nil, 310, 100, true},
		{"a gap lowers nothing", func(_ *view.Forecast, s *view.Series) { s.Observed, s.Demand, s.Replicas = nan, 10, 1 }, []string{"selector", cart}, 250, 100, true},
		{"a gap may raise", func(_ *view.Forecast, s *view.Series) { s.Observed, s.Demand = nan, 900 }, []string{"selector", cart}, 900, 100, true},
		{"an absurd sample", func(_ *view.Forecast, s *view.Series) { s.Observed, s.Suspect = 1e15, true }, nil, 310, 100, true},
		{"another series is stale", aged(time.Hour), []string{"selector", pay}, 60, 100, true},
		{"another series is dropped", dropped(1), []string{"selector", `{service=~"cart|pay"}`}, 310, 100, true},
		{"many others are dropped", dropped(5000), []string{"selector", cart}, 250, 100, true},

		{"idle", idle(0), []string{"selector", cart}, 0, 100, false},
		{"idle under a thin band", idle(3), []string{"selector", cart}, 3, 100, false},
		{"idle, in replicas", idle(3), []string{"selector", cart, "signal", "replicas"}, 3, 1, false},
		{"traffic is forecast", idle(6), []string{"selector", cart}, 6, 100, true},
		{"a small workload wakes too", func(f *view.Forecast, s *view.Series) { idle(0.5)(f, s); s.Peak = 2 }, []string{"selector", cart}, 0.5, 100, true},
		{"a replica's load always wakes", idle(3), []string{"selector", cart, "threshold", "2"}, 3, 2, true},
		{"any live load wakes", func(_ *view.Forecast, s *view.Series) { s.Observed, s.Demand, s.LastDemand = 0.01, 0.02, 0.02 }, []string{"selector", cart}, 0.02, 100, true},
		{"a gap puts nothing to sleep", func(_ *view.Forecast, s *view.Series) { s.Observed, s.Demand, s.LastDemand = nan, 0, 0.02 }, []string{"selector", cart}, 0.02, 100, true},
		{"at activationThreshold", nil, []string{"activationThreshold", "310"}, 310, 100, false},
		{"above activationThreshold", idle(3), []string{"selector", cart, "activationThreshold", "0"}, 3, 100, true},
	}
	board := viewtest.NewBoard()
	client := connect(t, board)
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			board.Publish(shop(test.change))
			got, err := kedatest.Evaluate(t.Context(), client, object(test.metadata...))
			want := kedatest.Answer{Metric: "promcast-shop", Value: test.value, Target: test.target, Active: test.active}
			if err != nil || got != want {
				t.Errorf("got %+v, %v; want %+v", got, err, want)
			}
		})
	}
}

// In each of these GetMetricSpec must still answer, or KEDA's fallback would not start.
func TestUnknownIsAnError(t *testing.T) {
	tests := []struct {
		name     string
		change   func(*view.Forecast, *view.Series)
		metadata []string
		code     codes.Code
		message  string
	}{
		{"unknown forecast", nil, []string{"forecast", "shoq", "threshold", "5"}, codes.NotFound, `no forecast named "shoq"`},
		{"no forecast", nil, []string{"forecast", "", "threshold", "5"}, codes.InvalidArgument, "forecast is required"},
		{"no match", nil, []string{"selector", `{service="kart"}`}, codes.NotFound, "matches none of its 2 series"},
		{"loading", func(f *view.Forecast, _ *view.Series) { f.Loading, f.Series, f.ReadError = true, nil, "401" }, nil, codes.Unavailable, "still being read; its last read failed: 401"},
		{"another shard", func(f *view.Forecast, _ *view.Series) { f.Owner, f.Series = "2/3", nil }, nil, codes.FailedPrecondition, "shard 2/3"},
		{"past the hold", aged(16 * time.Minute), []string{"selector", cart}, codes.Unavailable, "scaling.hold is 15m"},
		{"a stale part", aged(16 * time.Minute), nil, codes.Unavailable, cart + " is stale"},
		{"a dropped part", dropped(1), nil, codes.Unavailable, `{service="search"}, which has no forecast`},
		{"perhaps a dropped part", dropped(5000), []string{"selector", `{service=~"c.*"}`}, codes.Unavailable, "5000 series have no forecast"},
		{"a part without samples", func(_ *view.Forecast, s *view.Series) { s.Origin = time.Time{} }, nil, codes.Unavailable, "no usable sample"},
		{"negative", func(_ *view.Forecast, s *view.Series) { s.Observed, s.Demand, s.LastDemand = -9, -5, -5 }, []string{"selector", cart}, codes.OutOfRange, "demand of -5"},
		{"infinite", idle(math.Inf(1)), nil, codes.OutOfRange, "demand of +Inf"},
		{"too large for KEDA", idle(1e17), nil, codes.OutOfRange, "cannot scale on"},
		{"unknown replicas", func(_ *view.Forecast, s *view.Series) { s.Replicas, s.LastReplicas = math.NaN(), math.NaN() }, []string{"signal", "replicas"}, codes.OutOfRange, "replicas of NaN"},
		{"no policy", func(f *view.Forecast, _ *view.Series) { f.Config.Scaling.Policy = "" }, []string{"signal", "replicas"}, codes.FailedPrecondition, "has no replicas"},
		{"replicas with a threshold", nil, []string{"signal", "replicas", "threshold", "100"}, codes.InvalidArgument, "no meaning"},
		{"bad signal", nil, []string{"signal", "load"}, codes.InvalidArgument, "not demand, replicas or filtered"},
		{"no filter", nil, []string{"signal", "filtered"}, codes.FailedPrecondition, "it has no filter"},
		{"a stale filtered part", func(f *view.Forecast, s *view.Series) { filtered(110)(f, s); viewtest.Aged(s, time.Hour) }, []string{"signal", "filtered"}, codes.Unavailable, "is stale"},
		{"bad activation", nil, []string{"activationThreshold", "-1"}, codes.InvalidArgument, `activationThreshold is "-1"`},
		{"bad selector", nil, []string{"selector", `service="cart"`}, codes.InvalidArgument, "must be label matchers"},
		{"long selector", nil, []string{"selector", `{a="` + strings.Repeat("x", 5000) + `"}`}, codes.InvalidArgument, "the limit is 4096"},
		{"costly selector", nil, []string{"selector", `{a=~"(.*){1000}"}`}, codes.InvalidArgument, "the limit is 500"},
		{"bad threshold", nil, []string{"threshold", "ten"}, codes.InvalidArgument, `threshold is "ten"`},
		{"queries are off", nil, []string{"forecast", "", "query", "up", "threshold", "5"}, codes.FailedPrecondition, "--grpc.enable-queries"},
		{"a query without a threshold", nil, []string{"forecast", "", "query", "up"}, codes.InvalidArgument, "threshold is required"},
		{"a query for another tenant", nil, []string{"forecast", "", "query", "up", "threshold", "5", "customHeaders", "a=b"}, codes.InvalidArgument, "customHeaders is not supported"},
		{"nothing at all", nil, []string{"forecast", ""}, codes.InvalidArgument, "forecast is required"},
		{"selector from the environment", nil, []string{"selectorFromEnv", cart}, codes.InvalidArgument, "selectorFromEnv is not supported"},
	}
	board := viewtest.NewBoard()
	client := connect(t, board)
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			board.Publish(shop(test.change))
			ref := object(test.metadata...)
			if _, err := client.GetMetricSpec(t.Context(), ref); err != nil {
				t.Errorf("GetMetricSpec: %v", err)
			}
			_, err := client.GetMetrics(t.Context(), &pb.GetMetricsRequest{ScaledObjectRef: ref})
			expectError(t, err, test.code, test.message)
			active, err := client.IsActive(t.Context(), ref)
			if test.code == codes.InvalidArgument {
				expectError(t, err, test.code, test.message)
			} else if !active.GetResult() {
				t.Errorf("IsActive: %v, %v", active, err)
			}
		})
	}
}

func expectError(t *testing.T, err error, code codes.Code, message string) {
	t.Helper()
	if got := status.Convert(err); got.Code() != code || !strings.Contains(got.Message(), message) {
		t.Errorf("got %v, want %s with %q", err, code, message)
	}
}

func TestOlderKEDAGetsIntegersAndAPlainName(t *testing.T) {
	const name = "Shop/EU_west:ü"
	client := connect(t, viewtest.NewBoard(viewtest.Forecast(name, viewtest.Series(1.1))))
	ref := object("forecast", name, "threshold", "0.5")
	specs, err := client.GetMetricSpec(t.Context(), ref)
	if err != nil {
		t.Fatal(err)
	}
	if spec := specs.MetricSpecs[0]; spec.TargetSize != 1 || spec.MetricName != "promcast-shop-eu-west" {
		t.Errorf("spec %v", spec)
	}
	values, err := client.GetMetrics(t.Context(), &pb.GetMetricsRequest{ScaledObjectRef: ref})
	if err != nil || values.MetricValues[0].MetricValue != 3 {
		t.Errorf("values %v, %v", values, err)
	}
}

func TestStreamSendsChangesAndEndsWithTheServer(t *testing.T) {
	t.Parallel()
	board := viewtest.NewBoard(shop(idle(0)))
	address, stop := serve(t, board, keda.Options{})
	client := kedatest.Connect(t, address)
	stream, err := client.StreamIsActive(t.Context(), object("selector", cart))
	if err != nil {
		t.Fatal(err)
	}
	next := func(want bool) {
		t.Helper()
		if got, err := stream.Recv(); err != nil || got.Result != want {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	}
	next(false)
	board.Publish(shop(idle(500)))
	next(true)
	// A stale forecast must neither end the stream nor say "inactive".
	board.Publish(shop(aged(time.Hour)))
	time.AfterFunc(1200*time.Millisecond, stop)
	_, err = stream.Recv()
	expectError(t, err, codes.Unavailable, "promcast is stopping")
}

func BenchmarkGetMetrics10000Series(b *testing.B) {
	fleet := viewtest.Fleet("shop", 10_000)
	board := viewtest.NewBoard()
	client := connect(b, board)
	for _, test := range []struct{ name, selector string }{
		{"one", `{service="service-09999"}`},
		{"regexp", `{namespace=~"team-0.*5",service=~".+"}`},
		{"all", ""},
	} {
		b.Run(test.name, func(b *testing.B) {
			request := &pb.GetMetricsRequest{ScaledObjectRef: object("selector", test.selector)}
			var took []time.Duration
			for b.Loop() {
				board.Publish(new(*fleet)) // a new step, so that no sum is remembered
				start := time.Now()
				if _, err := client.GetMetrics(b.Context(), request); err != nil {
					b.Fatal(err)
				}
				took = append(took, time.Since(start))
			}
			slices.Sort(took)
			b.ReportMetric(took[len(took)/2].Seconds()*1000, "p50-ms")
			b.ReportMetric(took[len(took)*99/100].Seconds()*1000, "p99-ms")
		})
	}
}

func TestNotFoundSaysWhatThereIs(t *testing.T) {
	client := connect(t, viewtest.NewBoard(shop(nil)))
	_, err := kedatest.Evaluate(t.Context(), client, object("forecast", "shpo"))
	expectError(t, err, codes.NotFound, "it has shop")
	_, err = kedatest.Evaluate(t.Context(), client, object("selector", `{app="cart"}`))
	expectError(t, err, codes.NotFound, `such as {service="cart"}`)
}

func TestAResourceOfTheOwnNamespaceComesFirst(t *testing.T) {
	resource, namesake := viewtest.Forecast("default.shop", viewtest.Series(5)), viewtest.Forecast("other.shop", viewtest.Series(7))
	resource.Config.Team.Namespace = "default"
	client := connect(t, viewtest.NewBoard(shop(nil), resource, namesake))
	for namespace, want := range map[string]float64{"default": 10, "other": 310} {
		ref := object()
		ref.Namespace = namespace
		if got, err := kedatest.Evaluate(t.Context(), client, ref); err != nil || got.Value != want {
			t.Errorf("%s gets %+v, %v", namespace, got, err)
		}
	}
}
