package keda_test

import (
	"log/slog"
	"strings"
	"testing"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"google.golang.org/grpc/codes"

	"github.com/promcast/promcast/export/keda"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

const targetErrors = "promcast_keda_target_errors_total"

func expectSpec(t *testing.T, client pb.ExternalScalerClient, ref *pb.ScaledObjectRef, name string, target float64) {
	t.Helper()
	got, err := client.GetMetricSpec(t.Context(), ref)
	if err != nil || got.MetricSpecs[0].MetricName != name || got.MetricSpecs[0].TargetSizeFloat != target {
		t.Errorf("got %v, %v; want %s with a target of %g", got, err, name, target)
	}
}

// expectLoud wants every call counted, and one line for all of them.
func (w *watcher) expectLoud(result string, calls float64, cause string) {
	w.t.Helper()
	var lines []string
	for line := range strings.Lines(w.logged()) {
		if strings.Contains(line, "level=ERROR") && strings.Contains(line, "default/cart") && strings.Contains(line, cause) {
			lines = append(lines, line)
		}
	}
	if got := w.count(targetErrors, result); got != calls || len(lines) != 1 {
		w.t.Errorf("%g calls count as %s, not %g; the log is:\n%s", got, result, calls, w.logged())
	}
}

func renamed() *view.Forecast {
	return shop(func(f *view.Forecast, _ *view.Series) { f.Config.Name = "store" })
}

func TestABadThresholdFallsBack(t *testing.T) {
	w := watch(t, slog.LevelInfo)
	address, _ := serve(t, viewtest.NewBoard(shop(nil)), w.Options)
	client := kedatest.Connect(t, address)
	for _, threshold := range []string{"0", "0.0001", "-1", "NaN", "Inf", "ten"} {
		ref := object("threshold", threshold)
		expectSpec(t, client, ref, "promcast-shop-invalid", 1)
		_, err := client.GetMetrics(t.Context(), &pb.GetMetricsRequest{ScaledObjectRef: ref})
		expectError(t, err, codes.InvalidArgument, "threshold is")
	}
	w.expectLoud("substituted", 6, "threshold is")
}

func TestARenamedForecastKeepsItsTargetAndFallsBack(t *testing.T) {
	w, board := watch(t, slog.LevelInfo), viewtest.NewBoard(shop(nil))
	address, stop := serve(t, board, w.Options)
	client := kedatest.Connect(t, address)
	expectSpec(t, client, object(), "promcast-shop", 100)

	board.Publish(renamed())
	expectSpec(t, client, object(), "promcast-shop", 100)
	_, err := kedatest.Evaluate(t.Context(), client, object())
	expectError(t, err, codes.NotFound, "it has store")
	w.expectLoud("substituted", 2, "it has store")

	// A rolling restart hands the target on.
	address, _ = serve(t, board, keda.Options{Peers: address})
	client = kedatest.Connect(t, address)
	expectSpec(t, client, object(), "promcast-shop", 100)
	stop()
	expectSpec(t, client, object(), "promcast-shop", 100)
	w.expectLoud("substituted", 2, "it has store")
}

// An HPA would keep a made-up target after the configuration has been mended.
func TestATargetThatWasNeverKnownIsNotMadeUp(t *testing.T) {
	w := watch(t, slog.LevelInfo)
	board := viewtest.NewBoard(shop(func(f *view.Forecast, _ *view.Series) { f.Config.Scaling.PerReplica = 0 }))
	address, _ := serve(t, board, w.Options)
	client := kedatest.Connect(t, address)
	_, err := client.GetMetricSpec(t.Context(), object())
	expectError(t, err, codes.InvalidArgument, "threshold is required")
	board.Publish(renamed())
	_, err = client.GetMetricSpec(t.Context(), object())
	expectError(t, err, codes.NotFound, "it has store")
	w.expectLoud("failed", 2, "threshold is required")
}
